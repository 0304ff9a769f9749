package agent

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	probePort = 7099
	probeWait = 300 * time.Millisecond
)

// prober exchanges datagrams with the other agents, to learn which links
// really carry packets.
type prober struct {
	conn *net.UDPConn

	mu     sync.Mutex
	nonces map[netip.Addr]uint64 // the highest from each sender
}

func listenForProbes() (*prober, error) {
	conn, err := listen(probePort)
	if err != nil {
		return nil, err
	}
	p := &prober{conn: conn, nonces: map[netip.Addr]uint64{}}
	go func() {
		var buf [8]byte
		for {
			n, from, err := conn.ReadFromUDPAddrPort(buf[:])
			if err == nil && n == len(buf) {
				p.mu.Lock()
				p.nonces[from.Addr().Unmap()] = max(p.nonces[from.Addr().Unmap()], binary.BigEndian.Uint64(buf[:]))
				p.mu.Unlock()
			}
		}
	}()
	return p, nil
}

func (p *prober) ping(nonce uint64, targets []netip.Addr) error {
	for _, target := range targets {
		if _, err := p.conn.WriteToUDPAddrPort(binary.BigEndian.AppendUint64(nil, nonce), netip.AddrPortFrom(target, probePort)); err != nil {
			return err
		}
	}
	return nil
}

// heard returns all who sent the nonce, once the expected ones have or time is up.
func (p *prober) heard(nonce uint64, expected []netip.Addr) []netip.Addr {
	for deadline := time.Now().Add(probeWait); ; {
		time.Sleep(2 * time.Millisecond) // also gives an unexpected probe time to arrive
		var senders []netip.Addr
		p.mu.Lock()
		for sender, n := range p.nonces {
			if n == nonce {
				senders = append(senders, sender)
			}
		}
		p.mu.Unlock()
		missing := slices.ContainsFunc(expected, func(a netip.Addr) bool { return !slices.Contains(senders, a) })
		if !missing || time.Now().After(deadline) {
			return senders
		}
	}
}
