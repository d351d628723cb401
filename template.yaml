AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: midp, a Market Index Data Provider for GB electricity settlement

Parameters:
  Providers:
    Type: String
    Default: APXMIDP
    AllowedPattern: (APXMIDP|N2EXMIDP)(,(APXMIDP|N2EXMIDP))?
    Description: The providers to submit for, separated by a comma
  ServiceStart:
    Type: String
    AllowedPattern: \d{4}-\d{2}-\d{2}
    Description: The first Settlement Day for which anything is owed
  ReportTime:
    Type: String
    Default: "09:00"
    AllowedPattern: (0\d|1[0-4]):[0-5]\d
    Description: UK time, before 15:00, at which the daily report goes on the next Business Day
  Flag:
    Type: String
    Default: TEST
    AllowedPattern: "[A-Z0-9]{4}"
    Description: The header flag of every file. OPER means live
  SenderRole:
    Type: String
    Default: MI
    AllowedPattern: "[A-Z0-9]{2}"
    Description: The provider's role code
  BmraRoute:
    Type: String
    Default: B0151001,BM,UKDC
    AllowedPattern: "[A-Z0-9]{8},[A-Z0-9]{2},[A-Z0-9]+"
    Description: File type, role code and participant id for the BMRA
  SaaRoute:
    Type: String
    Default: S0301001,SA,UKDC
    AllowedPattern: "[A-Z0-9]{8},[A-Z0-9]{2},[A-Z0-9]+"
    Description: File type, role code and participant id for the SAA
  BsccoRoute:
    Type: String
    Default: S0301001,BC,ELEXON
    AllowedPattern: "[A-Z0-9]{8},[A-Z0-9]{2},[A-Z0-9]+"
    Description: File type, role code and participant id for BSCCo

Globals:
  Function:
    Runtime: python3.13
    Handler: app.handler
    MemorySize: 512
    Timeout: 120
    Layers:
      - !Ref CoreLayer
    Environment:
      Variables:
        POWERTOOLS_METRICS_NAMESPACE: midp
        MIDP_PROVIDERS: !Ref Providers
        MIDP_SERVICE_START: !Ref ServiceStart
        MIDP_REPORT_TIME: !Ref ReportTime
        MIDP_FLAG: !Ref Flag
        MIDP_SENDER_ROLE: !Ref SenderRole
        MIDP_BMRA: !Ref BmraRoute
        MIDP_SAA: !Ref SaaRoute
        MIDP_BSCCO: !Ref BsccoRoute
        MIDP_TABLE: !Ref Table
        MIDP_DROPS_BUCKET: !Ref DropsBucket
        MIDP_LEDGER_BUCKET: !Ref LedgerBucket
        MIDP_OUTBOX_BUCKET: !Ref OutboxBucket
        MIDP_NOTICES_TOPIC: !Ref NoticesTopic
        MIDP_ALERTS_TOPIC: !Ref AlertsTopic
        MIDP_CORRECTIONS_QUEUE: !Ref CorrectionsQueue

Resources:
  DropsBucket:
    Type: AWS::S3::Bucket
    # S3 checks that it may write to the queue when the bucket is made.
    DependsOn: DropsQueuePolicy
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      # Named, so that the queue's policy can cite it without a circular reference.
      BucketName: !Sub ${AWS::StackName}-drops-${AWS::AccountId}-${AWS::Region}
      VersioningConfiguration:
        Status: Enabled
      NotificationConfiguration:
        QueueConfigurations:
          - Event: s3:ObjectCreated:*
            Queue: !GetAtt DropsQueue.Arn
            Filter:
              S3Key:
                Rules:
                  - Name: prefix
                    Value: drops/

  LedgerBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration:
        Status: Enabled

  OutboxBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration:
        Status: Enabled

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - { AttributeName: pk, AttributeType: S }
        - { AttributeName: sk, AttributeType: S }
      KeySchema:
        - { AttributeName: pk, KeyType: HASH }
        - { AttributeName: sk, KeyType: RANGE }

  DropsQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720 # six times the function's timeout
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DropsDeadLetters.Arn
        maxReceiveCount: 5

  DropsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600

  DropsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues:
        - !Ref DropsQueue
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal:
              Service: s3.amazonaws.com
            Action: sqs:SendMessage
            Resource: !GetAtt DropsQueue.Arn
            Condition:
              ArnEquals:
                aws:SourceArn: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-drops-${AWS::AccountId}-${AWS::Region}
              StringEquals:
                aws:SourceAccount: !Ref AWS::AccountId

  # Its messages only wake submit_saa. The schedule finds the same work, so they may expire.
  CorrectionsQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 720
      MessageRetentionPeriod: 600

  NoticesTopic:
    Type: AWS::SNS::Topic

  AlertsTopic:
    Type: AWS::SNS::Topic

  CoreLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata:
      BuildMethod: makefile
      WorkingDirectory: .
    Properties:
      Description: The midp package, boto3, Powertools, pydantic and calendars
      ContentUri: layers/
      CompatibleRuntimes: [python3.13]

  DuckDbLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata:
      BuildMethod: makefile
      WorkingDirectory: .
    Properties:
      Description: DuckDB, apart so that the functions with deadlines never load it
      ContentUri: layers/
      CompatibleRuntimes: [python3.13]

  IngestFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/ingest/
      MemorySize: 2048
      EphemeralStorage:
        Size: 2048
      Layers:
        - !Ref DuckDbLayer
      Events:
        Drops:
          Type: SQS
          Properties:
            Queue: !GetAtt DropsQueue.Arn
            BatchSize: 5
            FunctionResponseTypes: [ReportBatchItemFailures]
      Policies:
        - Statement:
            - Effect: Allow
              Action: [s3:GetObject, s3:GetObjectVersion]
              Resource: !Sub ${DropsBucket.Arn}/drops/*
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${LedgerBucket.Arn}/ledger/*
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub ${LedgerBucket.Arn}/rules.toml
            # Without it, S3 answers 403 rather than 404 for an object that is not there yet.
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt LedgerBucket.Arn
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub ${OutboxBucket.Arn}/rejected/*
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:UpdateItem]
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: sns:Publish
              Resource: !Ref AlertsTopic
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt CorrectionsQueue.Arn

  PublishBmraFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/publish_bmra/
      Events:
        Tick:
          Type: ScheduleV2
          Properties:
            ScheduleExpression: cron(0/5 * * * ? *)
      Policies:
        - !Ref SubmissionPolicy

  SubmitSaaFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/submit_saa/
      Events:
        Tick:
          Type: ScheduleV2
          Properties:
            ScheduleExpression: cron(0/5 * * * ? *)
        Corrections:
          Type: SQS
          Properties:
            Queue: !GetAtt CorrectionsQueue.Arn
            BatchSize: 10
      Policies:
        - !Ref SubmissionPolicy
        - Statement:
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub ${LedgerBucket.Arn}/rules.toml
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt LedgerBucket.Arn

  SubmissionPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - dynamodb:BatchGetItem
              - dynamodb:GetItem
              - dynamodb:Query
              - dynamodb:PutItem
              - dynamodb:UpdateItem
            Resource: !GetAtt Table.Arn
          - Effect: Allow
            Action: s3:PutObject
            Resource:
              - !Sub ${OutboxBucket.Arn}/outbox/*
              - !Sub ${OutboxBucket.Arn}/notices/*
          - Effect: Allow
            Action: sns:Publish
            Resource: !Ref NoticesTopic

Outputs:
  DropsBucket:
    Description: Upload trade files here, as drops/<PROVIDER>/<file>
    Value: !Ref DropsBucket
  LedgerBucket:
    Description: Holds ledger/, and rules.toml if you supply one
    Value: !Ref LedgerBucket
  OutboxBucket:
    Description: Holds outbox/, notices/ and rejected/
    Value: !Ref OutboxBucket
  Table:
    Description: Holds each period's figures and the record of submissions
    Value: !Ref Table
  NoticesTopic:
    Description: Delay and recalculation notices
    Value: !Ref NoticesTopic
  AlertsTopic:
    Description: Alerts about refused files
    Value: !Ref AlertsTopic
  CorrectionsQueue:
    Description: Wakes submit_saa
    Value: !Ref CorrectionsQueue
