package docker

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"hasse/docker/internal/agent"
	"hasse/internal/sut"
)

const (
	packets   = 4000
	ports     = 40
	firstPort = 9000
)

// send numbers and stamps its datagrams, and then waits for the last to arrive.
func send(address string) error {
	conn, err := net.ListenUDP("udp4", nil)
	for i := 0; i < packets && err == nil; i++ {
		to := &net.UDPAddr{IP: net.ParseIP(address), Port: firstPort + i%ports}
		if _, err = conn.WriteTo(fmt.Appendln(nil, i, time.Now().UnixNano()), to); i%4 == 0 {
			time.Sleep(time.Millisecond)
		}
	}
	time.Sleep(2 * time.Second)
	return err
}

// receive prints each datagram's number and delay, until its input ends. No
// socket gets more than its buffer holds, so a busy machine loses nothing.
func receive(address string) error {
	for i := range ports {
		conn, err := net.ListenPacket("udp4", fmt.Sprint(address, ":", firstPort+i))
		if err != nil {
			return err
		}
		go func() {
			for buf := make([]byte, 64); ; {
				var number, sent int64
				n, _, _ := conn.ReadFrom(buf) // a failure leaves nothing to scan
				if _, err := fmt.Sscan(string(buf[:n]), &number, &sent); err == nil {
					fmt.Println(number, time.Now().UnixNano()-sent)
				}
			}
		}()
	}
	fmt.Println("listening")
	_, err := io.Copy(io.Discard, os.Stdin)
	return err
}

type arrival struct {
	number int
	delay  time.Duration
}

// measure sends datagrams from one program to another, as a system would.
func measure(t *testing.T, c *Cluster) (arrivals []arrival) {
	t.Helper()
	address := c.Describe(1).Addresses[1]
	stdio, err := c.Container(1).Start(t.Context(), self(c, "receive", address), false)
	must(t, err)
	lines := bufio.NewScanner(stdio)
	lines.Scan()
	if complaint := output(t, c.Container(0), self(c, "send", address)); complaint != "" {
		t.Fatal(complaint)
	}
	stdio.Close() // for writing
	for lines.Scan() {
		var a arrival
		if _, err := fmt.Sscan(lines.Text(), &a.number, &a.delay); err != nil {
			t.Fatal(lines.Text())
		}
		arrivals = append(arrivals, a)
	}
	_, err = c.Container(1).Wait(t.Context())
	must(t, err)
	return arrivals
}

// expectShare allows six standard deviations: one false alarm in 500 million.
func expectShare(t *testing.T, what string, count, of int, want float64) {
	t.Helper()
	got := float64(count) / float64(of)
	if t.Logf("%s: asked for %.1f%%, measured %.1f%%", what, 100*want, 100*got); math.Abs(got-want) > 6*math.Sqrt(want*(1-want)/float64(of)) {
		t.Errorf("%s is off", what)
	}
}

func TestTheNetworkDoesWhatWasAsked(t *testing.T) {
	c := launch(t, connect(t), sut.Containers{Nodes: 2})
	numbers := func(arrivals []arrival) (all []int) {
		for _, a := range arrivals {
			all = append(all, a.number)
		}
		return all
	}

	t.Run("loss and delay", func(t *testing.T) {
		asked := sut.Impairment{Loss: 0.2, Delay: 200 * time.Millisecond, Jitter: 50 * time.Millisecond}
		must(t, c.Impair(t.Context(), asked))
		arrivals := measure(t, c)
		expectShare(t, "loss", packets-len(arrivals), packets, asked.Loss)
		slices.SortFunc(arrivals, func(a, b arrival) int { return int(a.delay - b.delay) })
		least, median := arrivals[0].delay, arrivals[len(arrivals)/2].delay
		t.Logf("delay: asked for %v ± %v, measured %v to %v, median %v", asked.Delay, asked.Jitter, least, arrivals[len(arrivals)-1].delay, median)
		// Load only adds delay, so the bound from above is on the luckiest packet.
		if least < asked.Delay-asked.Jitter || least > asked.Delay || median < asked.Delay-asked.Jitter/4 {
			t.Error("the delay is off")
		}
	})
	t.Run("duplicate and reorder", func(t *testing.T) {
		asked := sut.Impairment{Duplicate: 0.3, Reorder: 0.25, Hold: 300 * time.Millisecond}
		must(t, c.Impair(t.Context(), asked))
		arrivals := measure(t, c)
		expectShare(t, "duplicate", len(arrivals)-packets, packets, asked.Duplicate)
		onePort := slices.DeleteFunc(numbers(arrivals), func(number int) bool { return number%ports != 0 })
		if slices.IsSorted(onePort) {
			t.Error("nothing was reordered")
		}
	})
	t.Run("beside a partition", func(t *testing.T) {
		must(t, c.Partition(t.Context(), [][2]int{{0, 1}, {1, 0}}))
		must(t, c.Impair(t.Context(), sut.Impairment{Loss: 0.9, Delay: 400 * time.Millisecond}))
		must(t, c.Partition(t.Context(), [][2]int{{1, 0}}))
		must(t, c.Partition(t.Context(), nil))
	})
	t.Run("healed", func(t *testing.T) {
		must(t, c.Impair(t.Context(), sut.Impairment{}))
		if all := numbers(measure(t, c)); len(all) != packets {
			t.Errorf("%d of %d datagrams arrived", len(all), packets)
		}
	})
}

func TestAFaultThatDoesNotShowIsNotBelieved(t *testing.T) {
	sound := agent.Reading{Arrived: agent.Burst, Fastest: time.Microsecond, Slowest: time.Millisecond}
	for _, asked := range []sut.Impairment{{Loss: 0.1}, {Duplicate: 0.1}, {Delay: time.Second}, {Reorder: 0.1, Hold: time.Second}} {
		if shows(sound, asked) {
			t.Errorf("a sound link passes for %+v", asked)
		}
	}
	if shows(agent.Reading{}, sut.Impairment{Loss: 0.1}) || shows(agent.Reading{Arrived: agent.Burst - 1}, sut.Impairment{}) || !shows(sound, sut.Impairment{}) {
		t.Error("a dead link, or a heal, is misjudged")
	}
}
