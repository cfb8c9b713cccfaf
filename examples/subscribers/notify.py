"""Sends new alarms, and gateways that go offline, to a mailbox or a phone.

The broker is told that a message is dealt with only once it has been passed on, so none is lost
while this script, or the mail or push server, is down.
"""

import argparse
import json
import smtplib
import sys
import time
import urllib.request
from collections import deque
from email.message import EmailMessage
from http.client import HTTPException

import paho.mqtt.client as mqtt

TOPICS = ("edgewatch/+/status", "edgewatch/+/event", "edgewatch/+/+/event")
LONGEST_PAUSE = 60


def news(message):
    """An identity, a title and a text, if it is worth a person's attention."""
    body = json.loads(message.payload)
    place = "/".join(message.topic.split("/")[1:-1])
    if message.topic.endswith("/status"):
        if body["online"] is False and not message.retain:
            return (place, body["time"]), f"{place} is offline", "Its machines are not watched."
    elif body["type"] in ("raised", "escalated") and body["severity"] != "advisory":
        return body["id"], f"{place}: {body['alarm']} ({body['severity']})", str(body["message"])
    return None


def mail(args, title, text):
    letter = EmailMessage()
    letter["From"], letter["To"], letter["Subject"] = args.mail_from or args.mail, args.mail, title
    letter.set_content(text)
    with smtplib.SMTP(args.smtp, timeout=20) as server:
        # For a relay that wants a login: server.starttls(context=...), then server.login(...).
        server.send_message(letter)


def push(args, title, text):
    urllib.request.urlopen(args.push, f"{title}\n{text}".encode(), timeout=20).close()


def deliver(args, title, text):
    pause = 1
    while True:
        try:
            return (mail if args.mail else push)(args, title, text)
        except (OSError, HTTPException) as error:
            print(f"cannot send, will try again in {pause} s: {error}", file=sys.stderr)
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("host", help="the broker")
    parser.add_argument("port", type=int)
    way = parser.add_mutually_exclusive_group(required=True)
    way.add_argument("--mail", metavar="ADDRESS")
    way.add_argument("--push", metavar="URL", help="is sent a POST of plain text")
    parser.add_argument("--smtp", default="localhost:25", metavar="HOST:PORT")
    parser.add_argument("--mail-from", metavar="ADDRESS")
    args = parser.parse_args()
    sent = deque(maxlen=10_000)

    def on_connect(client, userdata, flags, reason, properties):
        print(f"broker: {reason}", file=sys.stderr)
        client.subscribe([(topic, 1) for topic in TOPICS])

    def on_message(client, userdata, message):
        try:
            found = news(message)
        except (ValueError, KeyError, TypeError, RecursionError):
            return  # not one of ours
        if found and found[0] not in sent:
            title, text = ("".join(filter(str.isprintable, part)) for part in found[1:])
            deliver(args, title, text)
            sent.append(found[0])

    name = f"notify-{'mail' if args.mail else 'push'}"  # a second copy needs a name of its own
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, name, clean_session=False)
    client.on_connect, client.on_message = on_connect, on_message
    client.connect_async(args.host, args.port)
    client.loop_forever(retry_first_connection=True)


if __name__ == "__main__":
    main()
