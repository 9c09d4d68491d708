from gaitmonitor.cli import main

main()
