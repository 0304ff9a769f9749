package docker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net"
	"net/netip"
	"time"

	"github.com/hashicorp/yamux"

	"hasse/docker/internal/agent"
	"hasse/internal/settings"
	"hasse/internal/sut"
)

// Container is the harness's handle on one node's agent.
type Container struct {
	guest   *guest
	site    *site
	session *yamux.Session
	address netip.Addr
}

// open sends a request, and returns the stream that follows its response.
func (c *Container) open(ctx context.Context, request agent.Request) (net.Conn, agent.Response, error) {
	stream, err := c.session.Open()
	if err != nil {
		return nil, agent.Response{}, fmt.Errorf("the container has gone away: %w", err)
	}
	stop := context.AfterFunc(ctx, func() { _ = stream.SetDeadline(time.Now()) }) // cannot fail
	var response agent.Response
	if err = agent.Send(stream, request); err == nil {
		response, err = agent.Receive[agent.Response](stream)
	}
	switch {
	case !stop():
		err = ctx.Err()
	case err != nil:
		err = fmt.Errorf("the container has gone away: %w", err)
	case response.CannotRun:
		err = settings.Usagef("%s", response.Error)
	case response.Missing:
		err = fmt.Errorf("%s%.0w", response.Error, fs.ErrNotExist)
	case response.Error != "":
		err = errors.New(response.Error)
	}
	if err != nil {
		stream.Close()
		return nil, response, err
	}
	return stream, response, nil
}

func (c *Container) call(ctx context.Context, request agent.Request) (agent.Response, error) {
	stream, response, err := c.open(ctx, request)
	if err == nil {
		stream.Close()
	}
	return response, err
}

func (c *Container) do(ctx context.Context, op agent.Op) error {
	_, err := c.call(ctx, agent.Request{Op: op})
	return err
}

// Log returns the standard error of every program that the container will
// run. It must be read, or the program stalls.
func (c *Container) Log(ctx context.Context) (io.Reader, error) {
	stream, _, err := c.open(ctx, agent.Request{Op: agent.OpLog})
	return stream, err
}

// Start starts a program, and returns its standard input and output.
// With logStdout, that output goes to the log instead.
func (c *Container) Start(ctx context.Context, argv []string, logStdout bool) (io.ReadWriteCloser, error) {
	if logStdout {
		return c.start(ctx, argv, agent.Logged)
	}
	return c.start(ctx, argv, agent.AtOnce)
}

// StartReporting is Start for a program whose output nothing waits for. That
// arrives some milliseconds late, and costs less.
func (c *Container) StartReporting(ctx context.Context, argv []string) (io.ReadWriteCloser, error) {
	return c.start(ctx, argv, agent.Gathered)
}

func (c *Container) start(ctx context.Context, argv []string, stdout agent.Stdout) (io.ReadWriteCloser, error) {
	stream, _, err := c.open(ctx, agent.Request{Op: agent.OpStart, Argv: argv, Stdout: stdout})
	return stream, err
}

// Wait waits for the program to end.
func (c *Container) Wait(ctx context.Context) (*agent.Exit, error) {
	response, err := c.call(ctx, agent.Request{Op: agent.OpWait})
	return response.Exit, err
}

// Kill sends SIGKILL to the program and its children, and waits until they are gone.
func (c *Container) Kill(ctx context.Context) error { return c.do(ctx, agent.OpKill) }

// Terminate sends them SIGTERM, and waits until they are gone. It reports whether
// that took a SIGKILL after ten seconds.
func (c *Container) Terminate(ctx context.Context) (forced bool, err error) {
	response, err := c.call(ctx, agent.Request{Op: agent.OpTerminate})
	return response.Forced, err
}

// Pause sends them SIGSTOP, and waits until they have stopped.
func (c *Container) Pause(ctx context.Context) error { return c.do(ctx, agent.OpPause) }

// Resume sends them SIGCONT, and waits until they run.
func (c *Container) Resume(ctx context.Context) error { return c.do(ctx, agent.OpResume) }

// Wipe empties the data folder, and the other volumes.
func (c *Container) Wipe(ctx context.Context) error { return c.do(ctx, agent.OpWipe) }

// UDP says whether the port is bound, and how many datagrams the container has sent.
func (c *Container) UDP(ctx context.Context, port int) (agent.UDP, error) {
	response, err := c.call(ctx, agent.Request{Op: agent.OpUDP, Port: port})
	return response.UDP, err
}

// Traffic returns what the relayed messages of the container's program have come to.
func (c *Container) Traffic(ctx context.Context) (traffic sut.Traffic, err error) {
	stream, _, err := c.open(ctx, agent.Request{Op: agent.OpTraffic})
	if err != nil {
		return traffic, err
	}
	defer stream.Close()
	err = json.NewDecoder(stream).Decode(&traffic)
	return traffic, err
}

// WriteFile writes a file of the data folder.
func (c *Container) WriteFile(ctx context.Context, name string, data []byte) error {
	_, err := c.call(ctx, agent.Request{Op: agent.OpWriteFile, Name: name, Data: data})
	return err
}

// ReadFile returns a file of the data folder. The error may be fs.ErrNotExist.
func (c *Container) ReadFile(ctx context.Context, name string) ([]byte, error) {
	return c.ReadHead(ctx, name, math.MaxInt64)
}

// OpenFile is ReadFile as a stream, which simply ends if the container goes away.
func (c *Container) OpenFile(ctx context.Context, name string) (io.ReadCloser, error) {
	stream, _, err := c.open(ctx, agent.Request{Op: agent.OpReadFile, Name: name})
	return stream, err
}

// ReadHead is ReadFile for at most the given number of bytes.
func (c *Container) ReadHead(ctx context.Context, name string, most int64) ([]byte, error) {
	stream, err := c.OpenFile(ctx, name)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	data, err := io.ReadAll(io.LimitReader(stream, most))
	if err == nil && c.session.IsClosed() {
		err = errors.New("the container has gone away")
	}
	return data, err
}
