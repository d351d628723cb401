"""Takes logged files to the recipients' FTP servers, and brings back their answers."""
