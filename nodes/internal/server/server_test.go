package server_test

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/sut"
	"hasse/internal/wire"
	"hasse/nodes/catalog"
	"hasse/nodes/internal/server"
	"hasse/nodes/internal/wal"
)

// cluster is real servers on loopback.
type cluster struct {
	t       *testing.T
	options []server.Options
	stops   []func() error
}

func newCluster(t *testing.T, n int) *cluster {
	built, err := catalog.Build(machine.Config{System: "gla-alpha", Object: "gset", N: n, F: (n - 1) / 2})
	if err != nil {
		t.Fatal(err)
	}
	c := &cluster{t: t, stops: make([]func() error, n)}
	peers := make([]string, n)
	for i := range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { listener.Close() })
		peers[i] = listener.Addr().String()
		c.options = append(c.options, server.Options{Cluster: built, Self: i, Peers: peers, Listener: listener, Dir: t.TempDir(), Log: slog.New(slog.DiscardHandler)})
	}
	for i := range n {
		c.start(i)
	}
	return c
}

// start serves on a copy of the node's socket, so that its port stays taken between lives.
func (c *cluster) start(node int) {
	o := c.options[node]
	file, err := o.Listener.(*net.TCPListener).File()
	if err == nil {
		defer file.Close()
		o.Listener, err = net.FileListener(file)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = server.Serve(ctx, o)
	}()
	c.stops[node] = func() error {
		cancel()
		<-done
		return err
	}
	c.t.Cleanup(func() { cancel(); <-done })
}

func (c *cluster) stop(node int) {
	if err := c.stops[node](); err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) dial(node int) net.Conn {
	conn, err := net.Dial("tcp", c.options[node].Peers[node])
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { conn.Close() })
	return conn
}

func (c *cluster) call(node int, f string, value history.Value) (history.Value, error) {
	client := server.NewClient(func(context.Context) (net.Conn, error) { return c.dial(node), nil })
	defer client.Close()
	result, err := client.Invoke(c.t.Context(), sut.Op{F: f, Value: value})
	return result.Value, err
}

func (c *cluster) add(node int, element int64) {
	c.t.Helper()
	if _, err := c.call(node, "add", history.Int(element)); err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) expect(node int, want string) {
	c.t.Helper()
	if got, err := c.call(node, "read", history.Value{}); err != nil || got.String() != want {
		c.t.Fatalf("%s reads %s, error %v; want %s", machine.Name(node), got, err, want)
	}
}

func TestANodeThatWasAwayCatchesUp(t *testing.T) {
	c := newCluster(t, 3)
	c.add(2, 0)
	c.stop(2)
	for element := range int64(50) {
		c.add(int(element%2), element+1)
	}
	c.stop(0)
	c.start(2)
	c.expect(2, "{0..50}")
}

func TestAcknowledgedAddsSurviveARestartOfAllNodes(t *testing.T) {
	c := newCluster(t, 3)
	for node := range 3 {
		c.add(node, int64(10*node))
	}
	for node := range 3 {
		c.stop(node)
	}
	c.start(1)
	c.start(2)
	c.expect(2, "{0, 10, 20}")
}

func TestARefusedRequestIsAFailure(t *testing.T) {
	if _, err := newCluster(t, 1).call(0, "add", history.String("seven")); !errors.Is(err, sut.ErrFailed) {
		t.Errorf("the error is %v", err)
	}
}

func TestMalformedConnectionsAreRefusedAndTheNodeCarriesOn(t *testing.T) {
	const greeting = "\x00hasse 1"
	client := wire.AppendFrame([]byte(greeting), []byte("c"))
	noise := make([]byte, 4096)
	rand.NewChaCha8([32]byte{}).Read(noise) //nolint:errcheck // never fails
	c := newCluster(t, 3)
	for name, bytes := range map[string][]byte{
		"another version":      []byte("\x00hasse 9"),
		"an unknown role":      wire.AppendFrame([]byte(greeting), []byte("z")),
		"control of a server":  wire.AppendFrame([]byte(greeting), []byte("x")),
		"another cluster":      wire.AppendFrame([]byte(greeting), wire.AppendNat(wire.AppendText([]byte("p\x01"), "{}"), 0)),
		"an oversized frame":   binary.AppendUvarint(append([]byte{}, client...), 1<<60),
		"a malformed request":  wire.AppendFrame(append([]byte{}, client...), noise),
		"text that is no JSON": []byte("GET / HTTP/1.1\r\n\r\n"),
		"an endless line":      []byte(strings.Repeat("[", 2<<20)),
	} {
		conn := c.dial(0)
		_, _ = conn.Write(bytes)         // the node may hang up first
		_, _ = io.Copy(io.Discard, conn) // returns only if it does hang up
		t.Log("refused", name)
		c.add(0, 7)
	}
	c.expect(1, "{7}")
}

func TestPeopleCanSpeakJSON(t *testing.T) {
	conn := newCluster(t, 1).dial(0)
	answers := bufio.NewScanner(conn)
	for _, exchange := range [][2]string{
		{`{"f":"add","value":9007199254740993}`, `{"type":"ok","value":9007199254740993}`},
		{`{"f":"read"}`, `{"type":"ok","value":{"ranges":[[9007199254740993,9007199254740993]]}}`},
		{`{"f":"pop"}`, `{"type":"fail","error":"the operations are \"add\" and \"read\""}`},
	} {
		fmt.Fprint(conn, exchange[0], "\r\n")
		if answers.Scan(); answers.Text() != exchange[1] {
			t.Errorf("%s is answered with %s", exchange[0], answers.Text())
		}
	}
}

func TestALogDamagedInTheMiddleStopsTheNode(t *testing.T) {
	c := newCluster(t, 1)
	for element := range int64(20) {
		c.add(0, element)
	}
	c.stop(0)
	path := filepath.Join(c.options[0].Dir, wal.FileName)
	data, err := os.ReadFile(path)
	if err == nil {
		data[len(data)/2] ^= 1
		err = os.WriteFile(path, data, 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
	c.start(0)
	if err := c.stops[0](); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("the error is %v", err)
	}
}
