## Every setting of spikelink, at its default. Copy this file, take the # from
## the lines that you change, and pass it with --config or SPIKELINK_CONFIG.
## Variables (SPIKELINK_MAX_LAG) override the file, and flags (--max-lag) override both.

## ---- Analysis ----

## what ranks and selects edges: synaptic or ace
#method: synaptic

## bins in ACE's delay histogram
#bins: 100

## how far back an update looks; 0 is the whole recording
#window: 10m

## time between updates, on the recording's clock
#every: 5s

## how far out of order spikes may arrive
#lateness: 100ms

## silence after which a rig gets its pending update, or stops waiting for a probe
#idle: 30s

## longest delay that the synaptic method tests in 1 ms bins
#max-lag: 25ms

## drift of a bin edge's quantile that recounts its source; 0 is exact
#rebin-tolerance: 0.02

## accepted chance of any false edge in an update
#alpha: 0.01

## lowest score of a connection (default: derived from --alpha)
#threshold: 0

## most edges that an update lists
#max-edges: 20000

## most units that a rig's window may hold
#max-units: 20000

## ---- Connection to the broker ----

## the broker's URL, or several with commas (default: the embedded broker, nats://127.0.0.1:4222)
#nats:

## the broker's token; SPIKELINK_TOKEN keeps it out of the process list
#token:

## user name at the broker
#user:

## that user's password; SPIKELINK_PASSWORD keeps it out of the process list
#password:

## NATS credentials file
#creds:

## file that holds an nkey seed
#nkey:

## PEM file of the authority that signed the broker's certificate
#tls-ca:

## PEM file of a client certificate to show the broker
#tls-cert:

## PEM file of that certificate's key
#tls-key:

## name of the JetStream domain that holds the streams, as seen from a leaf node
#js-domain:

## ---- Embedded broker ----

## address of the embedded broker; beyond loopback it needs --token
#listen: 127.0.0.1:4222

## PEM file of a certificate that makes the embedded broker use TLS
#listen-cert:

## PEM file of that certificate's key
#listen-key:

## PEM file of the authority whose client certificates the embedded broker requires
#listen-client-ca:

## let anyone who can reach --listen read and write, with no token
#listen-open: false

## ---- Retention ----

## how long the broker keeps spikes; 0 is no limit
#keep-spikes: 168h

## most bytes of spikes that the broker keeps; 0 is no limit
#keep-spikes-size: 8GiB

## most update messages that the broker keeps for each rig; 0 is no limit
#keep-updates: 50000

## most bytes of updates that the broker keeps for all rigs together; 0 is no limit
#keep-updates-size: 8GiB

## copies of each stream and bucket in a NATS cluster
#replicas: 1

## apply --keep-* and --replicas to streams that already exist
#reconfigure-streams: false

## ---- Worker ----

## directory for checkpoints and the embedded broker's streams
#data-dir: spikelink-data

## time between a rig's checkpoints
#checkpoint-every: 30s

## address of the web page, API and metrics, or off
#http: 127.0.0.1:8080

## parts into which each rig's state is split among the workers
#shards: 1

## silence after which other workers take over a worker's shards
#lease: 5s

## memory that a worker, or a command that reads a recording, may use (default: half of the machine's for a worker; otherwise, and in a container, 80%)
#max-memory: 0

## most rigs that are served at one time
#max-rigs: 500

## table file that places a worker's units: unit, and any of x_um, y_um, area, shank, probe, label
#unit-info:

## set aside checkpoints from other settings or a newer version, and recompute from the stored spikes
#rebuild: false

## ---- Logging ----

## debug, info, warn or error
#log-level: info

## text, json, or auto for text on a terminal
#log-format: auto

## ---- Access to the web page ----

## token that the page, API and metrics require (default: none on loopback, a random one beyond it)
#http-token:

## further host names by which the page is reached, separated by commas
#http-hosts:
