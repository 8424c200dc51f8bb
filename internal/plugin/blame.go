package plugin

import (
	"cmp"
	"context"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plan"
)

// Blame prints which DeviceConfigs state each path on a device. If part is not
// empty, it keeps to the paths that contain it.
func (p *Plugin) Blame(ctx context.Context, device, part string) error {
	device = strings.TrimPrefix(device, "device/")
	configs, err := p.configsOf(ctx, device)
	if err != nil {
		return err
	}
	if len(configs) == 0 { // a Device may be deleted before its DeviceConfigs
		if err := p.client.Get(ctx, p.key(device), &v1alpha1.Device{}); err != nil {
			return err
		}
	}
	ledgers, err := p.ledgers(ctx, configs)
	if err != nil {
		return err
	}

	owned, rows := []plan.Ownership{}, [][]string{{"OWNER", "ORIGIN", "PATH"}}
	for _, o := range plan.Owners(ledgers) {
		if strings.Contains(o.Path, part) {
			owned, rows = append(owned, o), append(rows, []string{strings.Join(o.Owners, ","), o.Origin, o.Path})
		}
	}
	switch {
	case p.JSON:
		return p.printJSON(owned, indented)
	case len(owned) > 0:
		p.print(table(rows)...)
	case part != "":
		p.note("No DeviceConfig owns a path on %s that contains %s.", device, part)
	default:
		p.note("No DeviceConfig owns anything on %s.", device)
	}
	return nil
}

func (p *Plugin) ledgers(ctx context.Context, configs []v1alpha1.DeviceConfig) (map[string]*plan.Ledger, error) {
	ledgers := map[string]*plan.Ledger{}
	for _, dc := range configs {
		rec, err := p.record(ctx, &dc)
		if err != nil {
			return nil, err
		}
		if rec.Pending != nil {
			p.note("%s has a change in progress, which counts once it is confirmed.", dc.Name)
		}
		if len(rec.Inherited) > 0 {
			p.note("%s also owns what other DeviceConfigs gave up to it, which is listed once its spec has been applied.", dc.Name)
		}
		if rec.Ledger == nil {
			continue
		}
		if limitation := cmp.Or(rec.Ledger.Limitation(), rec.Ledger.Untracked()); limitation != "" {
			p.note("warning: %s may own more than is listed: %s", dc.Name, limitation)
		}
		ledgers[dc.Name] = rec.Ledger
	}
	return ledgers, nil
}
