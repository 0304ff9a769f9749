#!/usr/bin/env python3
"""A Maelstrom node that passes each request on to the service in its file's name."""
import json, os, sys

service = os.path.basename(sys.argv[0]).removesuffix(".py")
for line in sys.stdin:
    message = json.loads(line)
    body = message["body"]
    if body["type"] == "init":
        me, nodes = body["node_id"], body["node_ids"]
        message = {"src": me, "dest": message["src"], "body": {"type": "init_ok", "in_reply_to": body["msg_id"]}}
    else:  # by way of n0, as a follower does with its leader
        message["dest"] = service if me == "n0" else "n0"
    print(json.dumps(message), flush=True)
