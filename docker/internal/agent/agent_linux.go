package agent

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"hasse/internal/rawio"
)

type agent struct {
	program *supervisor
	probes  *prober
	gauge   *gauge
	holder  *holder
}

// Serve runs the agent until the harness goes away.
func Serve() error {
	// The agent signals every process that it can see, and rewrites the firewall.
	if os.Getpid() != 1 {
		return errors.New("the agent runs only as the first process of a container")
	}
	// It only moves bytes. A second processor would spin, at the nodes' expense.
	runtime.GOMAXPROCS(1)
	a := &agent{program: newSupervisor(), holder: newHolder()}
	if os.Getenv(Env) != Lodger { // whose host's agent has these ports
		var err error
		if a.probes, err = listenForProbes(); err != nil {
			return err
		}
		if a.gauge, err = listenForBursts(); err != nil {
			return err
		}
	}
	in, out := pollable(os.Stdin), pollable(os.Stdout)
	session, err := Session(rawio.Reader(in), rawio.Writer(out), in, true)
	if err != nil {
		return err
	}
	for {
		stream, err := session.Accept()
		if err != nil {
			return nil //nolint:nilerr // the harness has gone, which is how every agent ends
		}
		go a.serve(stream)
	}
}

// pollable spares a busy stream the hand-over between threads that each
// blocking read costs.
func pollable(f *os.File) *os.File {
	fd := f.Fd()
	if syscall.SetNonblock(int(fd), true) != nil {
		return f
	}
	return os.NewFile(fd, f.Name())
}

func (a *agent) serve(stream net.Conn) {
	defer stream.Close()
	request, err := Receive[Request](stream)
	if err != nil {
		return
	}
	var response Response
	rest, err := a.handle(&request, &response)
	if err != nil {
		response.Error, response.Missing, response.CannotRun = err.Error(), errors.Is(err, fs.ErrNotExist), errors.Is(err, errCannotRun)
	}
	_ = Send(stream, response) // a broken stream also ends rest
	if rest != nil {
		rest(stream)
	}
}

// handle carries out a request, and returns what takes over the stream, if anything.
func (a *agent) handle(q *Request, r *Response) (rest func(net.Conn), err error) {
	switch q.Op {
	case OpLog:
		return a.program.streamLog(), nil
	case OpSettle:
		err = a.program.settle(q.Home)
	case OpExec:
		r.Exit, err = a.program.exec(q.Argv, q.Timeout)
	case OpSpawn:
		return a.program.spawn(q.Argv)
	case OpStart:
		return a.program.start(q.Argv, q.Stdout)
	case OpWait:
		r.Exit, err = a.program.wait()
	case OpKill:
		err = a.program.kill()
	case OpTerminate:
		r.Forced, err = a.program.terminate()
	case OpPause:
		err = a.program.pause()
	case OpResume:
		err = a.program.resume()
	case OpDial:
		return dial(q.Port, q.Addresses)
	case OpReadFile:
		return readFile(q.Name)
	case OpWriteFile:
		err = os.WriteFile(filepath.Join(DataDir, filepath.Base(q.Name)), q.Data, 0o644)
	case OpWipe:
		err = a.program.wipe()
	case OpStall, OpPowerCut, OpBreakDisk, OpClock, OpNotes:
		err = a.program.supervised(q, r)
	case OpSync:
		a.program.settleDisk()
	case OpSurvey:
		err = a.program.takeSurvey()
	case OpCorrupt:
		r.Effect, err = a.program.corrupt(q.Disk)
	case OpCut:
		err = cut(q.Addresses)
	case OpPing:
		err = a.probes.ping(q.Nonce, q.Addresses)
	case OpHeard:
		r.Addresses = a.probes.heard(q.Nonce, q.Addresses)
	case OpImpair:
		err = a.holder.impair(q.Impairment, q.Peers, q.Addresses)
	case OpTry:
		err = a.holder.try(q.Impairment)
	case OpFence:
		err = fence(q.Addresses)
	case OpBurst:
		err = a.gauge.send(q.Nonce, q.Address)
	case OpReading:
		r.Reading = a.gauge.read(q.Nonce)
	case OpRelay:
		err = a.program.startRelay(q)
	case OpTraffic:
		return a.program.traffic()
	case OpPackets:
		r.Packets, err = packets()
	case OpUDP:
		r.UDP, err = udpState(q.Port)
	default:
		err = fmt.Errorf("unknown request %q", q.Op)
	}
	return nil, err
}

// dial connects to the first of the container's addresses on which the program listens.
func dial(port int, addresses []netip.Addr) (rest func(net.Conn), err error) {
	for _, address := range addresses {
		var conn net.Conn
		if conn, err = net.DialTimeout("tcp", net.JoinHostPort(address.String(), strconv.Itoa(port)), time.Second); err == nil {
			return func(stream net.Conn) { splice(stream, conn, conn, 0) }, nil
		}
	}
	return nil, err
}

// splice joins a stream to a program's input and output until the output ends.
// It pauses after each read of that. Errors on either side mean only that it has closed.
func splice(stream net.Conn, in io.WriteCloser, out io.ReadCloser, pause time.Duration) {
	go func() {
		_, _ = io.Copy(rawio.Writer(in), stream)
		in.Close()
		_, _ = io.Copy(io.Discard, stream) // so that the harness never blocks on a dead program
	}()
	_, _ = io.Copy(pausing{stream, pause}, rawio.Reader(out))
	out.Close()
}

type pausing struct {
	w     io.Writer
	pause time.Duration
}

func (p pausing) Write(b []byte) (int, error) {
	if len(b) < 4<<10 { // or the program might fill its pipe
		defer time.Sleep(p.pause)
	}
	return p.w.Write(b)
}

func readFile(name string) (func(net.Conn), error) {
	file, err := os.OpenInRoot(DataDir, name)
	if err != nil {
		return nil, err
	}
	return func(stream net.Conn) {
		defer file.Close()
		_, _ = io.Copy(stream, file) // the harness sees a broken stream
	}, nil
}
