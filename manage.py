#!/usr/bin/env python
from gaitmonitor.cli import main

if __name__ == "__main__":
    main()
