package agent

import (
	"fmt"
	"net/netip"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
)

// sourceOffset is where an IPv4 header has its source address.
const sourceOffset = 12

// cut makes the kernel drop what arrives from the given addresses, in one
// transaction that replaces the last cut. The rules live in the container's
// own network namespace.
func cut(sources []netip.Addr) error {
	conn, err := nftables.New()
	if err != nil {
		return err
	}
	table := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyIPv4, Name: "hasse"})
	chain := conn.AddChain(&nftables.Chain{
		Table: table, Name: "partition", Type: nftables.ChainTypeFilter,
		Hooknum: nftables.ChainHookInput, Priority: nftables.ChainPriorityFilter,
	})
	conn.FlushChain(chain)
	for _, source := range sources {
		conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: []expr.Any{
			&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: sourceOffset, Len: 4},
			&expr.Cmp{Op: expr.CmpOpEq, Register: 1, Data: source.AsSlice()},
			&expr.Verdict{Kind: expr.VerdictDrop},
		}})
	}
	if err := conn.Flush(); err != nil {
		return fmt.Errorf("setting nftables rules: %w", err)
	}
	return nil
}
