AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: midp, a Market Index Data Provider for GB electricity settlement

Metadata:
  # W103x: a parameter is empty only where it is unused. The rest: sam expands YAML's anchors, and
  # uploads the nested templates.
  cfn-lint: { config: { ignore_checks: [W1030, W1033, W1100, W1101, W3002] } }

Parameters:
  Providers:
    Type: String
    Default: APXMIDP
    AllowedValues: [APXMIDP, N2EXMIDP, "APXMIDP,N2EXMIDP", "N2EXMIDP,APXMIDP"]
    Description: The providers to submit for, separated by a comma
  ServiceStart:
    Type: String
    AllowedPattern: \d{4}-\d{2}-\d{2}
    Description: The first Settlement Day for which anything is owed
  ProviderStarts:
    Type: String
    Default: ""
    AllowedPattern: ((APXMIDP|N2EXMIDP)=\d{4}-\d{2}-\d{2}(,(APXMIDP|N2EXMIDP)=\d{4}-\d{2}-\d{2})?)?
    Description: A provider's own first day, in place of ServiceStart, such as N2EXMIDP=2027-04-01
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
  FirstSequences:
    Type: String
    Default: ""
    AllowedPattern: ((APXMIDP|N2EXMIDP):(BMRA|SAA|BSCCo)=\d{1,9}(,(APXMIDP|N2EXMIDP):(BMRA|SAA|BSCCo)=\d{1,9})*)?
    Description: Where sequences start if not at 1, such as APXMIDP:BMRA=1201,APXMIDP:SAA=88
  BmraServer:
    Type: String
    Default: ""
    AllowedPattern: (ftps?://[A-Za-z0-9.-]+(:\d{1,5})?)?
    Description: The BMRA's server, as ftps://host:port or ftp://. With none, files stop at the S3 outbox
  SaaServer:
    Type: String
    Default: ""
    AllowedPattern: (ftps?://[A-Za-z0-9.-]+(:\d{1,5})?)?
    Description: The SAA's server, as ftps://host:port or ftp://. With none, files stop at the S3 outbox
  BsccoServer:
    Type: String
    Default: ""
    AllowedPattern: (ftps?://[A-Za-z0-9.-]+(:\d{1,5})?)?
    Description: BSCCo's server, as ftps://host:port or ftp://. With none, files stop at the S3 outbox
  FtpSecret:
    Type: String
    Default: ""
    AllowedPattern: (arn:[a-z-]+:secretsmanager:[a-z0-9-]+:\d{12}:secret:[\w/+=.@-]+)?
    Description: The full ARN of the secret that holds the servers' logins and the XSec keys
  DeliverSubnets:
    Type: String
    Default: ""
    AllowedPattern: (subnet-[0-9a-f]+(,subnet-[0-9a-f]+)*)?
    Description: Private subnets for deliver, with commas, to give it a fixed address
  DeliverSecurityGroups:
    Type: String
    Default: ""
    AllowedPattern: (sg-[0-9a-f]+(,sg-[0-9a-f]+)*)?
    Description: The security groups for deliver in those subnets, with commas
  AlertEmail:
    Type: String
    Default: ""
    AllowedPattern: ([^@\s,]+@[^@\s,]+)?
    Description: The operators' address, for alarms and alerts
  NoticeEmail:
    Type: String
    Default: ""
    AllowedPattern: ([^@\s,]+@[^@\s,]+)?
    Description: The address for delay and recalculation notices
  StaleFeedSeconds:
    Type: Number
    Default: 900
    MinValue: 300
    Description: How far a feed may fall behind before its alarm. Allow for the time between drops
  HasStandby:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Whether another stack may take over. If so, this one pauses once it misses a deadline
  ApiAccess:
    Type: String
    Default: iam
    AllowedValues: [iam, public]
    Description: Whether the HTTP API needs signed requests
  SavedQueries:
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
    Description: Whether to save the review's queries in Athena

Rules:
  ServersNeedLogins:
    RuleCondition: !Equals [!Ref FtpSecret, ""]
    Assertions:
      - Assert: !And [!Equals [!Ref BmraServer, ""], !Equals [!Ref SaaServer, ""], !Equals [!Ref BsccoServer, ""]]
        AssertDescription: A server needs FtpSecret
  SubnetsNeedASecurityGroup:
    RuleCondition: !Not [!Equals [!Ref DeliverSubnets, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref DeliverSecurityGroups, ""]]
        AssertDescription: DeliverSubnets needs DeliverSecurityGroups
  LiveUseNeedsAnOperator:
    RuleCondition: !Equals [!Ref Flag, OPER]
    Assertions:
      - Assert: !Not [!Equals [!Ref AlertEmail, ""]]
        AssertDescription: A live stack needs AlertEmail

Conditions:
  ServesEpex: !Not [!Equals [!Ref Providers, N2EXMIDP]]
  ServesNordPool: !Not [!Equals [!Ref Providers, APXMIDP]]
  HasServer: !Or
    - !Not [!Equals [!Ref BmraServer, ""]]
    - !Not [!Equals [!Ref SaaServer, ""]]
    - !Not [!Equals [!Ref BsccoServer, ""]]
  HasSubnets: !Not [!Equals [!Ref DeliverSubnets, ""]]
  HasAlertEmail: !Not [!Equals [!Ref AlertEmail, ""]]
  HasNoticeEmail: !Not [!Equals [!Ref NoticeEmail, ""]]
  SavesQueries: !Equals [!Ref SavedQueries, "true"]
  ApiIsPublic: !Equals [!Ref ApiAccess, public]

Globals:
  Function:
    Runtime: python3.13
    Handler: app.handler
    MemorySize: 512
    Timeout: 120
    Layers:
      - !Ref CoreLayer
    LoggingConfig:
      LogGroup: !Ref Logs
    Environment:
      Variables:
        POWERTOOLS_METRICS_NAMESPACE: midp
        POWERTOOLS_SERVICE_NAME: !Ref AWS::StackName # keeps two stacks' metrics apart
        MIDP_PROVIDERS: !Ref Providers
        MIDP_SERVICE_START: !Ref ServiceStart
        MIDP_PROVIDER_STARTS: !Ref ProviderStarts
        MIDP_REPORT_TIME: !Ref ReportTime
        MIDP_FLAG: !Ref Flag
        MIDP_SENDER_ROLE: !Ref SenderRole
        MIDP_BMRA: !Ref BmraRoute
        MIDP_SAA: !Ref SaaRoute
        MIDP_BSCCO: !Ref BsccoRoute
        MIDP_FIRST_SEQUENCES: !Ref FirstSequences
        MIDP_BMRA_SERVER: !Ref BmraServer
        MIDP_SAA_SERVER: !Ref SaaServer
        MIDP_BSCCO_SERVER: !Ref BsccoServer
        MIDP_FTP_SECRET: !Ref FtpSecret
        MIDP_HAS_STANDBY: !Ref HasStandby
        MIDP_TABLE: !Ref Table
        MIDP_DROPS_BUCKET: !Ref DropsBucket
        MIDP_LEDGER_BUCKET: !Ref LedgerBucket
        MIDP_OUTBOX_BUCKET: !Ref OutboxBucket
        MIDP_NOTICES_TOPIC: !Ref NoticesTopic
        MIDP_ALERTS_TOPIC: !Ref AlertsTopic
        MIDP_CORRECTIONS_QUEUE: !Ref CorrectionsQueue
        MIDP_PERIODS_QUEUE: !Ref PeriodsQueue
        MIDP_DELIVERIES_QUEUE: !Ref DeliveriesQueue

Resources:
  # Storage. All of it outlives the stack, unless the stack's creation fails.

  DropsBucket:
    Type: AWS::S3::Bucket
    # S3 checks that it may write to the queue when the bucket is made.
    DependsOn: DropsQueuePolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      # Named, so that the queue's policy can cite it without a circular reference.
      BucketName: !Sub ${AWS::StackName}-drops-${AWS::AccountId}-${AWS::Region}
      <<: &private
        VersioningConfiguration: { Status: Enabled }
        BucketEncryption:
          ServerSideEncryptionConfiguration: [ServerSideEncryptionByDefault: { SSEAlgorithm: AES256 }]
        PublicAccessBlockConfiguration:
          { BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true }
      LifecycleConfiguration:
        Rules:
          - Status: Enabled
            AbortIncompleteMultipartUpload: { DaysAfterInitiation: 7 }
      NotificationConfiguration:
        QueueConfigurations:
          - Event: s3:ObjectCreated:*
            Queue: !GetAtt DropsQueue.Arn
            Filter: { S3Key: { Rules: [{ Name: prefix, Value: drops/ }] } }

  LedgerBucket:
    Type: AWS::S3::Bucket
    DependsOn: RequestsQueuePolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketName: !Sub ${AWS::StackName}-ledger-${AWS::AccountId}-${AWS::Region}
      <<: *private
      LifecycleConfiguration:
        Rules:
          # Every drop rewrites a ledger, and any version can be rebuilt from the drops.
          - Status: Enabled
            Prefix: ledger/
            NoncurrentVersionExpiration: { NoncurrentDays: 7 }
          - Status: Enabled
            Prefix: athena/
            ExpirationInDays: 30
            NoncurrentVersionExpiration: { NoncurrentDays: 7 }
          - Status: Enabled
            Prefix: requests/days/
            <<: &expiring
              ExpirationInDays: 30
              NoncurrentVersionExpiration: { NoncurrentDays: 7 }
          - { Status: Enabled, Prefix: requests/recover/, <<: *expiring }
          - { Status: Enabled, Prefix: requests/resume/, <<: *expiring }
          - { Status: Enabled, Prefix: checkpoints/, <<: *expiring }
      NotificationConfiguration:
        QueueConfigurations:
          - Event: s3:ObjectCreated:*
            Queue: !GetAtt RequestsQueue.Arn
            Filter: { S3Key: { Rules: [{ Name: prefix, Value: requests/ }] } }
          - Event: s3:ObjectCreated:*
            Queue: !GetAtt RequestsQueue.Arn
            Filter: { S3Key: { Rules: [{ Name: prefix, Value: rules.toml }] } }
          - Event: s3:ObjectCreated:*
            Queue: !GetAtt RequestsQueue.Arn
            Filter: { S3Key: { Rules: [{ Name: prefix, Value: settings/ }] } }

  OutboxBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      <<: *private
      LifecycleConfiguration:
        Rules:
          - Status: Enabled
            Prefix: copies/
            NoncurrentVersionExpiration: { NoncurrentDays: 7 }

  DropsBucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref DropsBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - <<: &tls
              Effect: Deny
              Principal: "*"
              Action: s3:*
              Condition: { Bool: { "aws:SecureTransport": "false" } }
            Resource: [!GetAtt DropsBucket.Arn, !Sub "${DropsBucket.Arn}/*"]

  LedgerBucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref LedgerBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - <<: *tls
            Resource: [!GetAtt LedgerBucket.Arn, !Sub "${LedgerBucket.Arn}/*"]

  OutboxBucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref OutboxBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - <<: *tls
            Resource: [!GetAtt OutboxBucket.Arn, !Sub "${OutboxBucket.Arn}/*"]

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true }
      AttributeDefinitions:
        - { AttributeName: pk, AttributeType: S }
        - { AttributeName: sk, AttributeType: S }
      KeySchema:
        - { AttributeName: pk, KeyType: HASH }
        - { AttributeName: sk, KeyType: RANGE }

  Logs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: 400

  # Queues and topics

  DropsQueue:
    Type: AWS::SQS::Queue
    Properties:
      # Not the usual six timeouts, which would keep a failed drop waiting past a deadline.
      # Throttled attempts are allowed for by the count instead.
      VisibilityTimeout: 330
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DropsDeadLetters.Arn
        maxReceiveCount: 10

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

  # Withdrawals and changes of rules
  RequestsQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 960 # just over the function's timeout, so that a retry comes soon
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt RequestsDeadLetters.Arn
        maxReceiveCount: 5

  RequestsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600

  RequestsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues:
        - !Ref RequestsQueue
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal:
              Service: s3.amazonaws.com
            Action: sqs:SendMessage
            Resource: !GetAtt RequestsQueue.Arn
            Condition:
              ArnEquals:
                aws:SourceArn: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-ledger-${AWS::AccountId}-${AWS::Region}
              StringEquals:
                aws:SourceAccount: !Ref AWS::AccountId

  # Its messages only wake submit_saa. The schedule finds the same work, so they may expire.
  CorrectionsQueue:
    Type: AWS::SQS::Queue
    Properties: &waking
      VisibilityTimeout: 720
      MessageRetentionPeriod: 600

  # Likewise, these only wake publish_bmra.
  PeriodsQueue:
    Type: AWS::SQS::Queue
    Properties: *waking

  # And these, deliver.
  DeliveriesQueue:
    Type: AWS::SQS::Queue
    Properties:
      VisibilityTimeout: 1440
      MessageRetentionPeriod: 600

  # Scheduled runs that could not be started, or that failed every attempt.
  FailedRuns:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600

  NoticesTopic:
    Type: AWS::SNS::Topic

  AlertsTopic:
    Type: AWS::SNS::Topic

  NoticeSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasNoticeEmail
    Properties: { TopicArn: !Ref NoticesTopic, Protocol: email, Endpoint: !Ref NoticeEmail }

  AlertSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlertEmail
    Properties: { TopicArn: !Ref AlertsTopic, Protocol: email, Endpoint: !Ref AlertEmail }

  # Functions. Each has a role of its own, since SAM's would let it read every queue in the account.

  CoreLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata: &make
      BuildMethod: makefile
      WorkingDirectory: .
    Properties:
      Description: The midp package, boto3, Powertools, pydantic and calendars
      ContentUri: layers/
      CompatibleRuntimes: [python3.13]

  DuckDbLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata: *make
    Properties:
      Description: DuckDB, apart so that the functions with deadlines never load it
      ContentUri: layers/
      CompatibleRuntimes: [python3.13]

  XsecLayer:
    Type: AWS::Serverless::LayerVersion
    Condition: HasServer
    Metadata: *make
    Properties:
      Description: OpenPGP, which only deliver needs
      ContentUri: layers/
      CompatibleRuntimes: [python3.13]

  IngestFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/ingest/
      Role: !GetAtt IngestRole.Arn
      Timeout: 300 # for a drop of 1,200 MB
      <<: &large
        MemorySize: 2048
        EphemeralStorage:
          Size: 6144
        Environment:
          Variables: { MIDP_PATIENCE_SECONDS: "15" }
        Layers:
          - !Ref DuckDbLayer
      Events:
        Drops:
          Type: SQS
          Properties:
            Queue: !GetAtt DropsQueue.Arn
            BatchSize: 1 # so that a live drop never waits behind a huge one
            ScalingConfig: { MaximumConcurrency: 10 }
            FunctionResponseTypes: [ReportBatchItemFailures]

  IngestRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: &lambda
        Version: "2012-10-17"
        Statement: [{ Effect: Allow, Principal: { Service: lambda.amazonaws.com }, Action: "sts:AssumeRole" }]
      ManagedPolicyArns: [!Ref LoggingPolicy, !Ref CopiesPolicy, !Ref LedgerPolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt DropsQueue.Arn

  AmendFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/amend/
      Role: !GetAtt AmendRole.Arn
      Timeout: 900 # a rebuild reads every drop of a day
      <<: *large
      Events:
        Requests:
          Type: SQS
          Properties:
            Queue: !GetAtt RequestsQueue.Arn
            BatchSize: 1
            ScalingConfig: { MaximumConcurrency: 5 }

  AmendRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda
      ManagedPolicyArns: [!Ref LoggingPolicy, !Ref CopiesPolicy, !Ref LedgerPolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt RequestsQueue.Arn
              - Effect: Allow
                Action: s3:GetObjectVersion
                Resource:
                  - !Sub ${LedgerBucket.Arn}/requests/*
                  - !Sub ${LedgerBucket.Arn}/settings/*
              - Effect: Allow
                Action: [s3:GetObject, s3:PutObject]
                Resource: !Sub ${LedgerBucket.Arn}/checkpoints/*
              - Effect: Allow
                Action: s3:GetObject
                Resource: !Sub ${DropsBucket.Arn}/salvaged/*

  PublishBmraFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/publish_bmra/
      Role: !GetAtt PublishBmraRole.Arn
      EventInvokeConfig: &retried
        MaximumEventAgeInSeconds: 300 # by then the next run has taken over
        DestinationConfig:
          OnFailure: { Type: SQS, Destination: !GetAtt FailedRuns.Arn }
      Events:
        Tick: &tick
          Type: ScheduleV2
          Properties:
            ScheduleExpression: cron(0/5 * * * ? *)
            OmitName: true # or a second stack in the account would want the same one
            DeadLetterConfig: { Arn: !GetAtt FailedRuns.Arn }
        Periods:
          Type: SQS
          Properties:
            Queue: !GetAtt PeriodsQueue.Arn
            BatchSize: 10

  PublishBmraRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda
      ManagedPolicyArns: [!Ref LoggingPolicy, !Ref CopiesPolicy, !Ref SubmissionPolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt PeriodsQueue.Arn

  SubmitSaaFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/submit_saa/
      Role: !GetAtt SubmitSaaRole.Arn
      EventInvokeConfig: *retried
      Events:
        Tick: *tick
        Corrections:
          Type: SQS
          Properties:
            Queue: !GetAtt CorrectionsQueue.Arn
            BatchSize: 10

  SubmitSaaRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda
      ManagedPolicyArns: [!Ref LoggingPolicy, !Ref CopiesPolicy, !Ref SubmissionPolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt CorrectionsQueue.Arn
              - Effect: Allow
                Action: s3:GetObject
                Resource: !Sub ${LedgerBucket.Arn}/rules.toml
              - Effect: Allow
                Action: s3:ListBucket
                Resource: !GetAtt LedgerBucket.Arn

  DeliverFunction:
    Type: AWS::Serverless::Function
    Condition: HasServer
    Properties:
      CodeUri: functions/deliver/
      Role: !GetAtt DeliverRole.Arn
      Timeout: 240
      Layers:
        - !Ref XsecLayer
      VpcConfig: !If
        - HasSubnets
        - SubnetIds: !Split [",", !Ref DeliverSubnets]
          SecurityGroupIds: !Split [",", !Ref DeliverSecurityGroups]
        - !Ref AWS::NoValue
      EventInvokeConfig: *retried
      Events:
        Tick: *tick
        Deliveries:
          Type: SQS
          Properties:
            Queue: !GetAtt DeliveriesQueue.Arn
            BatchSize: 10

  DeliverRole:
    Type: AWS::IAM::Role
    Condition: HasServer
    Properties:
      AssumeRolePolicyDocument: *lambda
      ManagedPolicyArns:
        - !Ref LoggingPolicy
        - !Ref CopiesPolicy
        - !If [HasSubnets, !Ref SubnetsPolicy, !Ref AWS::NoValue]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: !GetAtt DeliveriesQueue.Arn
              - Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem]
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt FailedRuns.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref FtpSecret
              # In case the secret is under a key of your own.
              - Effect: Allow
                Action: kms:Decrypt
                Resource: "*"
                Condition: { StringEquals: { "kms:EncryptionContext:SecretARN": !Ref FtpSecret } }
              - Effect: Allow
                Action: s3:PutObject
                Resource:
                  - !Sub ${OutboxBucket.Arn}/outbox/*
                  - !Sub ${OutboxBucket.Arn}/responses/*
              - Effect: Allow
                Action: sns:Publish
                Resource: !Ref AlertsTopic

  ApiFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/api/
      Role: !GetAtt ApiRole.Arn
      Timeout: 29 # as long as API Gateway waits

  ApiRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda
      ManagedPolicyArns: [!Ref LoggingPolicy]
      Policies:
        - PolicyName: own
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:GetItem]
                Resource: !GetAtt Table.Arn

  LoggingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets a function write its log
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource: !GetAtt Logs.Arn

  # AWS's own policies for this either lack DescribeSubnets or let a function write to every log.
  SubnetsPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasSubnets
    Properties:
      Description: Lets Lambda put a function into subnets
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - ec2:AssignPrivateIpAddresses
              - ec2:CreateNetworkInterface
              - ec2:DeleteNetworkInterface
              - ec2:DescribeNetworkInterfaces
              - ec2:DescribeSubnets
              - ec2:UnassignPrivateIpAddresses
            Resource: "*"

  CopiesPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets a function keep second copies, and see whether the table is behind them
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource: !Sub ${OutboxBucket.Arn}/copies/*
          - Effect: Allow
            Action: s3:GetObject
            Resource: [!Sub "${OutboxBucket.Arn}/outbox/*", !Sub "${OutboxBucket.Arn}/notices/*"]
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt OutboxBucket.Arn

  LedgerPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets a function read drops, and write ledgers and period items
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:GetObject, s3:GetObjectVersion]
            Resource: !Sub ${DropsBucket.Arn}/drops/*
          - Effect: Allow
            Action: s3:GetObject
            Resource: [!Sub "${LedgerBucket.Arn}/rules.toml", !Sub "${LedgerBucket.Arn}/settings/*"]
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource:
              - !Sub ${LedgerBucket.Arn}/ledger/*
              - !Sub ${LedgerBucket.Arn}/requests/*
          # Without it, S3 answers 403 rather than 404 for an object that is not there yet.
          - Effect: Allow
            Action: s3:ListBucket
            Resource: [!GetAtt LedgerBucket.Arn, !GetAtt DropsBucket.Arn]
          - Effect: Allow
            Action: s3:ListBucketVersions
            Resource: !GetAtt DropsBucket.Arn
          - Effect: Allow
            Action: s3:PutObject
            Resource: !Sub ${OutboxBucket.Arn}/rejected/*
          - Effect: Allow
            Action: [dynamodb:BatchGetItem, dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem]
            Resource: !GetAtt Table.Arn
          # To learn when a new stack was made.
          - Effect: Allow
            Action: dynamodb:DescribeTable
            Resource: !GetAtt Table.Arn
          - Effect: Allow
            Action: sns:Publish
            Resource: !Ref AlertsTopic
          - Effect: Allow
            Action: sqs:SendMessage
            Resource: [!GetAtt CorrectionsQueue.Arn, !GetAtt PeriodsQueue.Arn]

  SubmissionPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Lets a function record and send files and notices
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:BatchGetItem, dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem]
            Resource: !GetAtt Table.Arn
          # To learn when a new stack was made.
          - Effect: Allow
            Action: dynamodb:DescribeTable
            Resource: !GetAtt Table.Arn
          # To find a drop that ingest has not begun.
          - Effect: Allow
            Action: s3:ListBucketVersions
            Resource: !GetAtt DropsBucket.Arn
          - Effect: Allow
            Action: s3:PutObject
            Resource:
              - !Sub ${OutboxBucket.Arn}/outbox/*
              - !Sub ${OutboxBucket.Arn}/notices/*
          - Effect: Allow
            Action: sns:Publish
            Resource: [!Ref NoticesTopic, !Ref AlertsTopic]
          - Effect: Allow
            Action: sns:ListSubscriptionsByTopic
            Resource: !Ref NoticesTopic
          - Effect: Allow
            Action: sqs:SendMessage
            Resource:
              - !GetAtt DeliveriesQueue.Arn
              - !GetAtt FailedRuns.Arn

  # The HTTP API, spelt out because SAM's own cannot take its authorisation from a parameter.

  Api:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP

  ApiIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt ApiFunction.Arn
      PayloadFormatVersion: "2.0"

  ApiRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: GET /{proxy+}
      AuthorizationType: !If [ApiIsPublic, NONE, AWS_IAM]
      Target: !Sub integrations/${ApiIntegration}

  ApiStage:
    Type: AWS::ApiGatewayV2::Stage
    Properties:
      ApiId: !Ref Api
      StageName: $default
      AutoDeploy: true
      # Low, so that readers cannot use up the concurrency that the publishers need.
      DefaultRouteSettings: { ThrottlingRateLimit: 5, ThrottlingBurstLimit: 20 }

  ApiPermission:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref ApiFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  # Policies to attach to the roles of people and of the exchange's systems

  EpexUploadPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: ServesEpex
    Properties:
      Description: Uploads trade files for APXMIDP, and nothing else
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload]
            Resource: !Sub ${DropsBucket.Arn}/drops/APXMIDP/*

  NordPoolUploadPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: ServesNordPool
    Properties:
      Description: Uploads trade files for N2EXMIDP, and nothing else
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload]
            Resource: !Sub ${DropsBucket.Arn}/drops/N2EXMIDP/*

  AnalystPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Reads everything, and changes nothing
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: cloudformation:DescribeStacks
            Resource: !Ref AWS::StackId
          - Effect: Allow
            Action: [dynamodb:BatchGetItem, dynamodb:DescribeTable, dynamodb:GetItem, dynamodb:Query]
            Resource: !GetAtt Table.Arn
          - Effect: Allow
            Action: [s3:GetObject, s3:GetObjectVersion]
            Resource:
              - !Sub ${DropsBucket.Arn}/*
              - !Sub ${LedgerBucket.Arn}/*
              - !Sub ${OutboxBucket.Arn}/*
          - Effect: Allow
            Action: [s3:ListBucket, s3:ListBucketVersions]
            Resource:
              - !GetAtt DropsBucket.Arn
              - !GetAtt LedgerBucket.Arn
              - !GetAtt OutboxBucket.Arn
          - Effect: Allow
            Action: sqs:GetQueueAttributes
            Resource: [!GetAtt DropsDeadLetters.Arn, !GetAtt RequestsDeadLetters.Arn]
          - Effect: Allow
            Action: sns:ListSubscriptionsByTopic
            Resource: [!Ref NoticesTopic, !Ref AlertsTopic]
          - Effect: Allow
            Action: execute-api:Invoke
            Resource: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*/GET/*

  OperatorPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: With the analyst policy, uploads, corrects and resends
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload]
            Resource:
              - !Sub ${DropsBucket.Arn}/drops/*
              - !Sub ${DropsBucket.Arn}/salvaged/*
              - !Sub ${LedgerBucket.Arn}/rules.toml
              - !Sub ${LedgerBucket.Arn}/requests/*
              - !Sub ${LedgerBucket.Arn}/settings/*
          # For `resend`, `outage` and `recover`, and to acknowledge a held day or a stop.
          - Effect: Allow
            Action: [dynamodb:PutItem, dynamodb:UpdateItem]
            Resource: !GetAtt Table.Arn
          - Effect: Allow
            Action: s3:PutObject
            Resource:
              - !Sub ${OutboxBucket.Arn}/copies/*
              - !Sub ${OutboxBucket.Arn}/notices/*
              - !Sub ${OutboxBucket.Arn}/outbox/*
          - Effect: Allow
            Action: sns:Publish
            Resource: !Ref NoticesTopic
          - Effect: Allow
            Action: sqs:SendMessage
            Resource:
              - !GetAtt CorrectionsQueue.Arn
              - !GetAtt DeliveriesQueue.Arn
              - !GetAtt PeriodsQueue.Arn
              # To return dead letters.
              - !GetAtt DropsQueue.Arn
              - !GetAtt RequestsQueue.Arn
          # The rest is for the runbook and `midp doctor`.
          - Effect: Allow
            Action:
              - sqs:GetQueueAttributes
              - sqs:ReceiveMessage
              - sqs:DeleteMessage
              - sqs:PurgeQueue
              - sqs:StartMessageMoveTask
              - sqs:ListMessageMoveTasks
            Resource: [!GetAtt DropsDeadLetters.Arn, !GetAtt RequestsDeadLetters.Arn, !GetAtt FailedRuns.Arn]
          - Effect: Allow
            Action: lambda:InvokeFunction
            Resource:
              - !GetAtt PublishBmraFunction.Arn
              - !GetAtt SubmitSaaFunction.Arn
              - !If [HasServer, !GetAtt DeliverFunction.Arn, !Ref AWS::NoValue]
          - Effect: Allow
            Action: [logs:FilterLogEvents, logs:GetLogEvents, logs:DescribeLogStreams, logs:StartQuery, logs:GetQueryResults]
            Resource: !GetAtt Logs.Arn
          - Effect: Allow
            Action: lambda:GetFunction
            Resource:
              - !GetAtt IngestFunction.Arn
              - !GetAtt AmendFunction.Arn
              - !GetAtt PublishBmraFunction.Arn
              - !GetAtt SubmitSaaFunction.Arn
              - !If [HasServer, !GetAtt DeliverFunction.Arn, !Ref AWS::NoValue]
          # These only read, and AWS cannot confine them to one stack.
          - Effect: Allow
            Action:
              - cloudwatch:DescribeAlarms
              - cloudwatch:GetDashboard
              - cloudwatch:GetMetricData
              - cloudwatch:GetMetricStatistics
              - ec2:DescribeNatGateways
              - ec2:DescribeRouteTables
              - ec2:DescribeSubnets
              - lambda:GetAccountSettings
              - lambda:ListEventSourceMappings
              - scheduler:ListSchedules
              - sns:GetSubscriptionAttributes
            Resource: "*"

  # Alarms. docs/operator/runbook.md has an entry for each.

  DeadLetterAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: &waiting
        <<: &anything
          AlarmActions: [!Ref AlertsTopic]
          Period: 300
          EvaluationPeriods: 1
          ComparisonOperator: GreaterThanThreshold
          Threshold: 0
          TreatMissingData: notBreaching
        Namespace: AWS/SQS
        MetricName: ApproximateNumberOfMessagesVisible
        Statistic: Maximum
      AlarmName: !Sub ${AWS::StackName}-DeadLetter
      AlarmDescription: A drop failed every attempt, and its trades are not in the figures
      Dimensions: [{ Name: QueueName, Value: !GetAtt DropsDeadLetters.QueueName }]

  StuckDropAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *waiting
      AlarmName: !Sub ${AWS::StackName}-StuckDrop
      AlarmDescription: A drop has waited past its second attempt, even if ingest cannot say so
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{ Name: QueueName, Value: !GetAtt DropsQueue.QueueName }]
      Period: 60
      Threshold: 420

  FailedRequestAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *waiting
      AlarmName: !Sub ${AWS::StackName}-FailedRequest
      AlarmDescription: A withdrawal or a change of rules failed every attempt
      Dimensions: [{ Name: QueueName, Value: !GetAtt RequestsDeadLetters.QueueName }]

  FailedRunAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *waiting
      AlarmName: !Sub ${AWS::StackName}-FailedRun
      AlarmDescription: A scheduled run could not start, or failed every attempt
      Dimensions: [{ Name: QueueName, Value: !GetAtt FailedRuns.QueueName }]

  RefusedFileAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: &counted
        <<: *anything
        Namespace: midp
        Dimensions: [{ Name: service, Value: !Ref AWS::StackName }]
        Statistic: Sum
      AlarmName: !Sub ${AWS::StackName}-RefusedFile
      AlarmDescription: A drop was refused, and its trades are not in the figures
      MetricName: DropsRefused

  StaleFeedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *counted
      AlarmName: !Sub ${AWS::StackName}-StaleFeed
      AlarmDescription: A provider's trades have stopped arriving
      MetricName: FeedAgeSeconds
      Statistic: Maximum
      Threshold: !Ref StaleFeedSeconds

  DeadlineAtRiskAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *counted
      AlarmName: !Sub ${AWS::StackName}-DeadlineAtRisk
      AlarmDescription: A submission is past its last call, and is provisional or has not gone
      MetricName: DeadlinesAtRisk

  DeadlineMissedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *counted
      AlarmName: !Sub ${AWS::StackName}-DeadlineMissed
      AlarmDescription: A submission did not reach its recipient in time
      MetricName: DeadlinesMissed

  RejectedSubmissionAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasServer
    Properties:
      <<: *counted
      AlarmName: !Sub ${AWS::StackName}-RejectedSubmission
      AlarmDescription: A recipient rejected a file
      MetricName: FilesRejected

  UnansweredSubmissionAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasServer
    Properties:
      <<: *counted
      AlarmName: !Sub ${AWS::StackName}-UnansweredSubmission
      AlarmDescription: A recipient has not answered a file
      MetricName: FilesUnanswered

  PublishBmraStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: &stopped
        AlarmActions: [!Ref AlertsTopic]
        Namespace: AWS/Lambda
        MetricName: Invocations
        Statistic: Sum
        # CloudWatch looks a few periods further back before it counts a gap, so they are short.
        Period: 60
        EvaluationPeriods: 10
        ComparisonOperator: LessThanThreshold
        Threshold: 1
        TreatMissingData: breaching
      AlarmName: !Sub ${AWS::StackName}-PublishBmraStopped
      AlarmDescription: publish_bmra has not run for ten minutes
      Dimensions: [{ Name: FunctionName, Value: !Ref PublishBmraFunction }]

  SubmitSaaStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *stopped
      AlarmName: !Sub ${AWS::StackName}-SubmitSaaStopped
      AlarmDescription: submit_saa has not run for ten minutes
      Dimensions: [{ Name: FunctionName, Value: !Ref SubmitSaaFunction }]

  DeliverStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasServer
    Properties:
      <<: *stopped
      AlarmName: !Sub ${AWS::StackName}-DeliverStopped
      AlarmDescription: deliver has not run for ten minutes
      Dimensions: [{ Name: FunctionName, Value: !Ref DeliverFunction }]

  Overview:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: infrastructure/dashboard.yaml
      Parameters:
        Stack: !Ref AWS::StackName
        DropsQueue: !GetAtt DropsQueue.QueueName
        DropsDeadLetters: !GetAtt DropsDeadLetters.QueueName
        FailedRuns: !GetAtt FailedRuns.QueueName
        IngestFunction: !Ref IngestFunction
        PublishBmraFunction: !Ref PublishBmraFunction
        SubmitSaaFunction: !Ref SubmitSaaFunction
        ApiFunction: !Ref ApiFunction
        Logs: !Ref Logs

  LedgerDatabase:
    Type: AWS::Glue::Database
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseInput:
        # Athena wants a name with a hyphen quoted wherever it is used.
        Name: !Join [_, !Split ["-", !Ref AWS::StackName]]

  LedgerTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref LedgerDatabase
      TableInput:
        Name: trades
        TableType: EXTERNAL_TABLE
        PartitionKeys:
          - { Name: provider, Type: string }
          - { Name: day, Type: string, Comment: The EFA day }
        Parameters:
          classification: parquet
          projection.enabled: "true"
          projection.provider.type: enum
          projection.provider.values: APXMIDP,N2EXMIDP
          projection.day.type: date
          projection.day.format: yyyy-MM-dd
          projection.day.range: 2012-04-01,NOW+7DAYS
          storage.location.template: !Sub s3://${LedgerBucket}/ledger/provider=${!provider}/day=${!day}/
        StorageDescriptor:
          Location: !Sub s3://${LedgerBucket}/ledger/
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - { Name: efa_day, Type: date }
            - { Name: trade_id, Type: string }
            - { Name: status, Type: string, Comment: Only active rows count }
            - { Name: revision, Type: int }
            - { Name: trade_time, Type: timestamp }
            - { Name: delivery_start, Type: timestamp }
            - { Name: delivery_end, Type: timestamp }
            - { Name: product, Type: string }
            - { Name: price, Type: "decimal(12,4)" }
            - { Name: volume_mwh, Type: "decimal(18,8)", Comment: Over the whole contract }
            - { Name: drop_name, Type: string }
            - { Name: drop_version, Type: string }
            - { Name: issued_at, Type: timestamp }
            - { Name: arrived_at, Type: timestamp }
            - { Name: left_out, Type: string }
            - { Name: doubts, Type: string }
            - { Name: id_heading, Type: string }
            - { Name: made_id, Type: string }
            - { Name: reader, Type: int }

  ReviewWorkGroup:
    Type: AWS::Athena::WorkGroup
    Properties:
      Name: !Sub ${AWS::StackName}-review
      RecursiveDeleteOption: true
      WorkGroupConfiguration:
        EnforceWorkGroupConfiguration: true
        BytesScannedCutoffPerQuery: 107374182400 # 100 GiB
        EngineVersion:
          SelectedEngineVersion: Athena engine version 3
        ResultConfiguration:
          OutputLocation: !Sub s3://${LedgerBucket}/athena/
          EncryptionConfiguration:
            EncryptionOption: SSE_S3

  Queries:
    Type: AWS::CloudFormation::Stack
    Condition: SavesQueries
    Properties:
      TemplateURL: infrastructure/queries.yaml
      Parameters: { WorkGroup: !Ref ReviewWorkGroup, Database: !Ref LedgerDatabase }

Outputs:
  DropsBucket:
    Description: Upload trade files here, as drops/<PROVIDER>/<file>
    Value: !Ref DropsBucket
  LedgerBucket:
    Description: Holds ledger/, and rules.toml if you supply one
    Value: !Ref LedgerBucket
  OutboxBucket:
    Description: Holds outbox/, notices/, rejected/, and the second copies from which a loss is recovered
    Value: !Ref OutboxBucket
  Table:
    Description: Holds each period's figures and the record of submissions
    Value: !Ref Table
  NoticesTopic:
    Description: Delay and recalculation notices
    Value: !Ref NoticesTopic
  AlertsTopic:
    Description: Alarms, and alerts about drops, suspect trades and submissions
    Value: !Ref AlertsTopic
  CorrectionsQueue:
    Description: Wakes submit_saa
    Value: !Ref CorrectionsQueue
  PeriodsQueue:
    Description: Wakes publish_bmra
    Value: !Ref PeriodsQueue
  DeliveriesQueue:
    Description: Wakes deliver
    Value: !Ref DeliveriesQueue
  DropsDeadLetters:
    Description: Holds the announcements of drops that failed every attempt
    Value: !Ref DropsDeadLetters
  RequestsDeadLetters:
    Description: Holds the withdrawals and changes of rules that failed every attempt
    Value: !Ref RequestsDeadLetters
  FailedRuns:
    Description: Holds the scheduled runs that could not start, or failed every attempt
    Value: !Ref FailedRuns
  DropsDeadLettersArn:
    Description: For returning its messages
    Value: !GetAtt DropsDeadLetters.Arn
  RequestsDeadLettersArn:
    Description: For returning its messages
    Value: !GetAtt RequestsDeadLetters.Arn
  Logs:
    Description: The log group of every function
    Value: !Ref Logs
  IngestFunction:
    Description: Takes drops
    Value: !Ref IngestFunction
  AmendFunction:
    Description: Carries out operators' requests
    Value: !Ref AmendFunction
  PublishBmraFunction:
    Description: Sends each period to the BMRA
    Value: !Ref PublishBmraFunction
  SubmitSaaFunction:
    Description: Sends daily reports and resubmissions
    Value: !Ref SubmitSaaFunction
  DeliverFunction:
    Condition: HasServer
    Description: Takes files to the recipients' servers
    Value: !Ref DeliverFunction
  ApiUrl:
    Description: The base URL for clients of Elexon Insights
    Value: !Sub ${Api.ApiEndpoint}/bmrs/api/v1
  EpexUploadPolicy:
    Condition: ServesEpex
    Description: Attach to the system that uploads APXMIDP's trades
    Value: !Ref EpexUploadPolicy
  NordPoolUploadPolicy:
    Condition: ServesNordPool
    Description: Attach to the system that uploads N2EXMIDP's trades
    Value: !Ref NordPoolUploadPolicy
  AnalystPolicy:
    Description: Attach to those who read the figures
    Value: !Ref AnalystPolicy
  OperatorPolicy:
    Description: Attach, with AnalystPolicy, to those who correct them
    Value: !Ref OperatorPolicy
