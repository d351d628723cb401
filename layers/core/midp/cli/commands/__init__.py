"""What each command takes. It imports the rest only when it runs, so that --help is quick."""
