#!/bin/sh
# Starts Mosquitto under Compose, and reloads it whenever the password file changes.
set -eu
own=/etc/mosquitto/gaitmonitor
copy() { install -o mosquitto -g mosquitto -m 600 "$@" "$own"; }

mkdir -p "$own" /run/mosquitto
chown mosquitto /run/mosquitto /var/lib/mosquitto
until [ -s /passwords/passwords ]; do sleep 1; done
copy /given/* /passwords/passwords

while sleep 10; do
    cmp -s /passwords/passwords "$own/passwords" || { copy /passwords/passwords; kill -HUP $$; }
done &
exec mosquitto -c /mosquitto/config/mosquitto.conf
