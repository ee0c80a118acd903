nohup: failed to run command './exp4': No such file or directory
