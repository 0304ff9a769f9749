package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"

	"hasse/harness"
	"hasse/nodes"
)

// The test binary is also the store.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "-self" {
		main()
	}
	os.Exit(m.Run())
}

type client struct{ http.RoundTripper }

func connect(n nodes.Node) client {
	return client{&http.Transport{MaxIdleConnsPerHost: 16, DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
		conn, err := n.Dial(ctx, network, httpPort)
		if err != nil {
			err = fmt.Errorf("%w: %w", nodes.ErrFailed, err) // nothing was sent
		}
		return conn, err
	}}}
}

// ask uses POST, which Go never sends twice.
func (c client) ask(ctx context.Context, format string, args ...any) (status int, body string, err error) {
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, "http://node/"+fmt.Sprintf(format, args...), nil)
	response, err := c.RoundTrip(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	switch response.StatusCode {
	case http.StatusServiceUnavailable:
		err = fmt.Errorf("%w: %s", nodes.ErrFailed, text)
	case http.StatusInternalServerError:
		err = errors.New(string(text))
	}
	return response.StatusCode, string(text), err
}

func (c client) Read(ctx context.Context, key int64) (int64, bool, error) {
	status, body, err := c.ask(ctx, "read?key=%d", key)
	if err != nil || status == http.StatusNotFound {
		return 0, false, err
	}
	value, err := strconv.ParseInt(body, 10, 64)
	return value, true, err
}

func (c client) Write(ctx context.Context, key, value int64) error {
	_, _, err := c.ask(ctx, "write?key=%d&to=%d", key, value)
	return err
}

func (c client) CompareAndSet(ctx context.Context, key, from, to int64) (bool, error) {
	status, _, err := c.ask(ctx, "cas?key=%d&from=%d&to=%d", key, from, to)
	return status == http.StatusOK, err
}

func system(flags ...string) nodes.System {
	return nodes.System{
		Name: "raft", Program: os.Args[0],
		Command: func(n nodes.Node) []string {
			return append([]string{n.Program, "-self", n.Addresses[n.Index], "-peers", strings.Join(n.Addresses, ",")}, flags...)
		},
		Ready: func(ctx context.Context, n nodes.Node) error {
			_, _, err := connect(n).ask(ctx, "leader")
			return err
		},
		Register: func(n nodes.Node) (nodes.Register, error) { return connect(n), nil },
	}
}

func long(t *testing.T) {
	if testing.Short() {
		t.Skip("this test takes most of a minute")
	}
	t.Parallel()
}

func TestReadsThroughTheLogAreLinearizable(t *testing.T) {
	long(t)
	harness.Test(t, system(), harness.Options{Seed: 1})
}

func TestLocalReadsAreCaught(t *testing.T) {
	long(t)
	harness.TestViolates(t, "linearizability", system("-local-reads"), harness.Options{Seed: 1})
}
