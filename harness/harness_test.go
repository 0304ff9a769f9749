package harness_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"hasse/harness"
	"hasse/internal/testenv"
	"hasse/nodes"
)

// counter lives in the test, so that it can be as wrong as a case needs.
type counter struct {
	total  atomic.Int64
	answer func(total int64) (int64, error)
	closed bool
}

func (c *counter) Add(_ context.Context, delta int64) error {
	c.total.Add(delta)
	return nil
}

func (c *counter) Total(context.Context) (int64, error) { return c.answer(c.total.Load()) }

func (c *counter) Close() error {
	c.closed = true
	return nil
}

func idle(c *counter) nodes.System {
	return nodes.System{
		Program: "sleep",
		Command: func(n nodes.Node) []string { return []string{n.Program, "600"} },
		Ready:   func(context.Context, nodes.Node) error { return nil },
		Counter: func(nodes.Node) (nodes.Counter, error) { return c, nil },
	}
}

func TestWhatAClientReturnsDecidesTheVerdict(t *testing.T) {
	testenv.Long(t)
	testenv.Docker(t)
	for name, c := range map[string]struct {
		answer   func(int64) (int64, error)
		property string
		want     harness.Verdict
		says     string
	}{
		"wrong":     {func(n int64) (int64, error) { return n + 100, nil }, "linearizability", harness.Invalid, "read"},
		"failed":    {func(int64) (int64, error) { return 0, nodes.ErrFailed }, "coverage", harness.Unknown, "no read ever succeeded"},
		"malformed": {func(int64) (int64, error) { return 0, fmt.Errorf("%w: a word", nodes.ErrMalformed) }, "health", harness.Invalid, "a word"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			client := &counter{answer: c.answer}
			r, err := harness.Run(t.Context(), idle(client), harness.Options{Nodes: 1, Faults: []string{}, TimeLimit: time.Second, Seed: 4, Results: t.TempDir()})
			if err != nil || r.Verdict != c.want || r.Properties[c.property] != c.want || !strings.Contains(r.Summary, c.says) || r.Seed != 4 || !client.closed {
				t.Errorf("error %v, client closed %v, result %+v", err, client.closed, r)
			}
		})
	}
}

func TestAMistakeInTheDescriptionIsAnErrorThatNamesIt(t *testing.T) {
	testenv.Docker(t)
	for want, spoil := range map[string]func(*nodes.System, *harness.Options){
		"has no client":          func(s *nodes.System, _ *harness.Options) { s.Counter = nil },
		"needs a Ready":          func(s *nodes.System, _ *harness.Options) { s.Ready = nil },
		"no slash":               func(s *nodes.System, _ *harness.Options) { s.Name = "../up" },
		"there is no program":    func(s *nodes.System, _ *harness.Options) { s.Program = "./absent" },
		"docker pull hasse-none": func(s *nodes.System, _ *harness.Options) { s.Image = "hasse-none" },
		"choose from counter":    func(_ *nodes.System, o *harness.Options) { o.Workload = "gset" },
		`unknown fault "flood"`:  func(_ *nodes.System, o *harness.Options) { o.Faults = []string{"flood"} },
	} {
		system, o := idle(&counter{}), harness.Options{Results: t.TempDir()}
		spoil(&system, &o)
		if r, err := harness.Run(t.Context(), system, o); err == nil || !strings.Contains(err.Error(), want) || r.Verdict != harness.Unknown {
			t.Errorf("want an error with %q, got %v and the verdict %q", want, err, r.Verdict)
		}
	}
}

func TestATestCanTellThatThereIsNoEngine(t *testing.T) {
	t.Setenv("DOCKER_HOST", "unix://"+filepath.Join(t.TempDir(), "none.sock"))
	if _, err := harness.Run(t.Context(), idle(&counter{}), harness.Options{}); !errors.Is(err, harness.ErrNoDocker) {
		t.Errorf("the error is %v", err)
	}
}
