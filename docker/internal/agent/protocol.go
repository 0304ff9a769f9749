// Package agent is PID 1 of each container, and the protocol in which the
// harness speaks to it. The agent starts and signals the program under test,
// drops and delays packets, and carries client connections. It knows nothing of Docker's
// API or of what it runs.
//
// The container's standard input and output carry a yamux session. Each stream
// starts with a Request and its Response, as frames of JSON. Some go on as a
// plain stream of bytes.
package agent

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/hashicorp/yamux"

	"hasse/internal/supervise"
	"hasse/internal/supervise/clock"
	"hasse/internal/supervise/corrupt"
	"hasse/internal/sut"
	"hasse/internal/wire"
)

const (
	// Env is set in the environment of a binary that is to be the agent.
	Env = "HASSE_AGENT"
	// Lodger is its value in a container that has the network of another.
	Lodger = "lodger"
	// HideEnv lists parts of the kernel, such as "numgen,dup", that the agent is to do without.
	HideEnv = "HASSE_HIDE_KERNEL"
	// DataDir is the folder that survives a kill of the program.
	DataDir = "/data"
)

// Op names a request.
type Op string

// The requests.
const (
	OpLog       Op = "log"       // the stream goes on with the standard error of every life
	OpSettle    Op = "settle"    // apply Home to all that is started later
	OpExec      Op = "exec"      // run Argv beside the program, for at most Timeout; answered when it has ended
	OpSpawn     Op = "spawn"     // start it there; the stream goes on as its standard input and output, and its end ends it
	OpStart     Op = "start"     // start Argv; the stream goes on as its standard input and output
	OpWait      Op = "wait"      // answered when the program has ended
	OpKill      Op = "kill"      // these three are answered when they have taken effect
	OpPause     Op = "pause"     //
	OpResume    Op = "resume"    //
	OpTerminate Op = "terminate" // SIGTERM, and SIGKILL if that does not end it
	OpDial      Op = "dial"      // the stream goes on as a connection to Port at one of Addresses
	OpReadFile  Op = "readfile"  // the stream goes on with the file Name in DataDir
	OpWriteFile Op = "writefile" // write Data to that file
	OpWipe      Op = "wipe"      // empty the durable folders
	OpStall     Op = "stall"     // stop the disk at the call that Disk names, if one comes within Timeout
	OpSync      Op = "sync"      // make all that has been written durable
	OpPowerCut  Op = "powercut"  // kill the program, and lose what it has not synced
	OpBreakDisk Op = "breakdisk" // make calls fail as Disk says; unless one has within Timeout, if set, take that back
	OpSurvey    Op = "survey"    // remember what the files hold, for a later corruption
	OpCorrupt   Op = "corrupt"   // damage a file of the program, which has stopped
	OpClock     Op = "clock"     // make the clock wrong by Skew, and in no other way
	OpNotes     Op = "notes"     // say what the faults of the disk could not reach
	OpCut       Op = "cut"       // drop all packets from Addresses, and no others
	OpFence     Op = "fence"     // send packets to Addresses, and to no others
	OpTry       Op = "try"       // say whether the kernel could apply Impairment
	OpPing      Op = "ping"      // send Nonce to the agents at Addresses
	OpHeard     Op = "heard"     // wait a little for Nonce from Addresses, and say who sent it
	OpImpair    Op = "impair"    // apply Impairment, and no other, to the Peers and not to Addresses
	OpBurst     Op = "burst"     // send a Burst with Nonce to the agent at Address
	OpReading   Op = "reading"   // say how the burst with Nonce has arrived so far
	OpRelay     Op = "relay"     // carry the program's messages to the Names at Addresses, as the node with that Name
	OpTraffic   Op = "traffic"   // the stream goes on with what those messages have come to, as JSON
	OpPackets   Op = "packets"   // say how many packets have crossed the network, in and out
	OpUDP       Op = "udp"       // say whether Port is bound, and how much was sent
)

// Burst is how many datagrams measure a link.
const Burst = 200

// Stdout says what becomes of a program's standard output.
type Stdout uint8

// The ways to treat it.
const (
	AtOnce   Stdout = iota // it is passed on as it comes
	Gathered               // it is passed on every few milliseconds, which wakes fewer processes
	Logged                 // it is treated as standard error
)

// Request is what the harness asks.
type Request struct {
	Op         Op
	Argv       []string       `json:",omitempty"`
	Stdout     Stdout         `json:",omitempty"`
	Port       int            `json:",omitempty"`
	Name       string         `json:",omitempty"`
	Addresses  []netip.Addr   `json:",omitempty"`
	Peers      []netip.Addr   `json:",omitempty"`
	Nonce      uint64         `json:",omitempty"`
	Address    netip.Addr     `json:",omitzero"`
	Names      []string       `json:",omitempty"`
	Data       []byte         `json:",omitempty"`
	Impairment sut.Impairment `json:",omitzero"`
	Messaging  sut.Messaging  `json:",omitzero"`
	Home       *Home          `json:",omitempty"`
	Timeout    time.Duration  `json:",omitempty"`
	Disk       DiskFault      `json:",omitzero"`
	Skew       clock.Skew     `json:",omitzero"`
}

// DiskFault says how a fault of the disk strikes. Each request reads its own part.
type DiskFault struct {
	Cut    supervise.PowerCut
	Error  supervise.DiskError
	Damage corrupt.Damage
	Seed   uint64
}

// Home is how the programs of a container run.
type Home struct {
	User    string   // as Docker's --user; empty for root
	Dir     string   // the working folder
	Env     []string // beyond the container's
	Durable []string // the folders that survive a kill, and belong to the user
	// Disk is those that faults of the disk hit, but for files whose paths start with Spared.
	Disk      []string
	Spared    string
	Supervise sut.Supervision
	// Traces leaves the program the right to trace those of other users.
	Traces bool
}

// Response is the agent's answer.
type Response struct {
	Error     string       `json:",omitempty"`
	Missing   bool         `json:",omitempty"` // the error is that a file does not exist
	Exit      *Exit        `json:",omitempty"`
	Addresses []netip.Addr `json:",omitempty"`
	CannotRun bool         `json:",omitempty"` // the error is that the program cannot be started
	Forced    bool         `json:",omitempty"` // SIGTERM was not enough
	Packets   uint64       `json:",omitempty"`
	Reading   Reading      `json:",omitzero"`
	UDP       UDP          `json:",omitzero"`
	Effect    string       `json:",omitempty"` // of a fault of the disk; empty if it had none
	Unused    bool         `json:",omitempty"` // nothing was ever written to the disk
	Notes     []string     `json:",omitempty"`
}

// Reading says how the datagrams of a burst arrived.
type Reading struct {
	Arrived, Twice, Overtaken int
	Fastest, Slowest          time.Duration
}

// UDP is the state of a container's datagram sockets.
type UDP struct {
	Bound bool
	Sent  int64
}

// Exit says how a program ended.
type Exit struct {
	Status     string // as in "exit status 1"
	OK         bool   // that status is 0
	Killed     bool   // by the harness
	DiskFailed bool   // it stopped, and not by a bad access to memory, after a call to its disk was made to fail
	Flood      string // how it outran the relay, if that is why it was killed
	Tail       string // the end of its log
}

// Send writes a request or a response.
func Send[T Request | Response](w io.Writer, message T) error {
	payload, err := json.Marshal(message)
	if err != nil {
		return err
	}
	_, err = w.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(payload))), payload...))
	return err
}

// Receive reads a request or a response, and nothing beyond it.
func Receive[T Request | Response](r io.Reader) (message T, err error) {
	var size uint32
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return message, err
	}
	if size > wire.MaxFrame {
		return message, fmt.Errorf("a message of %d bytes", size)
	}
	payload := make([]byte, size)
	if _, err := io.ReadFull(r, payload); err != nil {
		return message, err
	}
	return message, json.Unmarshal(payload, &message)
}

// Session starts one end of the session. Closing it closes c.
func Session(r io.Reader, w io.Writer, c io.Closer, isAgent bool) (*yamux.Session, error) {
	config := yamux.DefaultConfig()
	config.LogOutput = io.Discard
	// Pings end the session when the other end hangs or its machine is gone.
	config.KeepAliveInterval, config.ConnectionWriteTimeout = 10*time.Second, 30*time.Second
	conn := &duplex{r, wire.NewBatcher(w), c}
	if isAgent {
		return yamux.Server(conn, config)
	}
	return yamux.Client(conn, config)
}

type duplex struct {
	io.Reader
	*wire.Batcher
	closer io.Closer
}

func (d *duplex) Close() error {
	d.Batcher.Close()
	return d.closer.Close()
}
