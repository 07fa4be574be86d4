"""Runs a command, and writes its peak resident bytes to a file.

A child's peak starts at its parent's, so the parent has to be a process as small as this.

Usage: peak.py FILE COMMAND...
"""

import os
import sys

if __name__ == "__main__":
    _, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
    with open(sys.argv[1], "w") as file:
        print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), file=file)
    if os.WIFSIGNALED(status):
        sys.exit(f"{sys.argv[2]} was killed by signal {os.WTERMSIG(status)}, perhaps for want of memory")
    sys.exit(os.WEXITSTATUS(status))
