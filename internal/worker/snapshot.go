package worker

import (
	"cmp"
	"context"
	"fmt"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/panics"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/snapshot"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// SnapshotRequest says what to read.
type SnapshotRequest struct {
	Target device.Target
	// Modules are those that the user supplied.
	Modules schema.Supplied
	Filter  []byte
	// Model, if not empty, asks for a page of the modules. See snapshot.ModelKey.
	Model []byte
	// Records are the stored records of the device's DeviceConfigs, by name. They
	// tell which values came from Secrets.
	Records map[string][]byte
}

// Snapshot reads a device. It takes no lock, and refuses while a change is open.
func (p *Pool) Snapshot(ctx context.Context, request SnapshotRequest) snapshot.Snapshot {
	var taken snapshot.Snapshot
	err := panics.Catch(ctx, func() (err error) {
		taken, err = p.readSnapshot(ctx, request)
		return err
	})
	if err != nil {
		var hidden redactor
		hidden.hideLogin(request.Target)
		return snapshot.Snapshot{Problem: hidden.Scrub(err.Error())}
	}
	return taken
}

func (p *Pool) readSnapshot(ctx context.Context, request SnapshotRequest) (snapshot.Snapshot, error) {
	ledgers, err := request.ledgers()
	if err != nil {
		return snapshot.Snapshot{}, err
	}
	var subtrees []*xmltree.Element
	if len(request.Filter) > 0 {
		if subtrees, err = xmltree.ParseAll(request.Filter); err != nil {
			return snapshot.Snapshot{}, fmt.Errorf("the filter is not XML: %w", err)
		}
	}
	leave, err := p.starts.admit(ctx)
	if err != nil {
		return snapshot.Snapshot{}, err
	}
	defer leave()
	session, err := p.dialer.Open(ctx, request.Target)
	if err != nil {
		return snapshot.Snapshot{}, err
	}
	defer session.Close()
	if len(request.Model) > 0 {
		page, err := p.readModel(ctx, session, request)
		return snapshot.Snapshot{Model: page}, err
	}
	session.QueueLargeReads()
	running, err := session.GetConfig(ctx, device.Running, subtrees)
	if err != nil || len(running) == 0 {
		return snapshot.Snapshot{}, err
	}

	// The modules that say what is a password are found through the configuration.
	whole := snapshot.Of(running)
	config, err := (&record.Source{Text: whole.XML, Format: source.XML, Values: whole.Values, Secret: true}).Read()
	if err != nil {
		return snapshot.Snapshot{}, fmt.Errorf("%w. Take a part of it, with a filter", err)
	}
	model, err := p.schemas.Fitting(ctx, schema.CatalogOf(session), request.Modules, config.Fits, config)
	if err != nil {
		return snapshot.Snapshot{}, err
	}
	secrets := append(plan.SecretElements(running, ledgers...), secretPathsOf(request.Target).Select(running)...)
	stripped, omitted := redact.StripPasswords(running, model.YANG, secrets...)
	taken := snapshot.Of(stripped)
	taken.Omitted, taken.NoSchema = omitted, cmp.Or(model.Missing, model.Lacking)
	return taken, nil
}

func (o SnapshotRequest) ledgers() ([]*plan.Ledger, error) {
	var ledgers []*plan.Ledger
	for name, data := range o.Records {
		rec, err := record.Decode(data)
		switch {
		case err != nil:
			return nil, fmt.Errorf("DeviceConfig %s: %w", name, err)
		case rec.Pending != nil:
			return nil, fmt.Errorf("DeviceConfig %s has a change that is not confirmed. Wait for its outcome", name)
		}
		ledgers = append(append(ledgers, rec.Ledger), rec.Inherited...)
	}
	return ledgers, nil
}
