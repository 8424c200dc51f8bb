package plugin

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/belay-netconf/belay/api/v1alpha1"
	sourcetext "github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/version"
)

// report is a qualification as it can go into a bug report: it names neither the
// device nor its address, and has no value from its configuration.
type report struct {
	Belay      string                       `json:"belay"`
	Dialect    string                       `json:"dialect"`
	SoftwareID string                       `json:"softwareID"`
	Result     v1alpha1.QualificationPhase  `json:"result"`
	Cases      []v1alpha1.QualificationCase `json:"cases"`
}

// Qualify has the operator try a device with the harmless change in a file, and
// prints what it found. It asks first, unless agreed is set.
func (p *Plugin) Qualify(ctx context.Context, name, file string, agreed bool) error {
	d := &v1alpha1.Device{}
	if err := p.client.Get(ctx, p.key(strings.TrimPrefix(name, "device/")), d); err != nil {
		return err
	}
	if q := d.Status.Qualification; q != nil && q.Phase == v1alpha1.QualificationRunning {
		return fmt.Errorf("%s is being qualified already. %s", d.Name, q.Message)
	}
	if !agreed && (file == "-" || terminal(p.In) == nil) {
		return errors.New("this commits to the device, and there is no terminal to ask on. To go ahead, add --yes")
	}
	f, err := p.readHarmless(ctx, file)
	if err != nil {
		return err
	}
	s := &scratch{p: p}
	defer s.clear(ctx)
	dry, err := p.showHarmless(ctx, s, f, d.Name)
	if err != nil {
		return err
	}
	if !agreed {
		if yes, err := p.agrees(ctx, "Go ahead"); !yes {
			return errors.Join(err, errors.New("nothing was committed"))
		}
	}

	if err := p.setQualifyRequest(ctx, d, fmt.Sprintf("%q", dry.Name)); err != nil {
		return err
	}
	err = p.followQualification(ctx, d, dry.Name)
	// Withdrawing the request also stops a run, which then puts the device back.
	after, cancel := WithTimeout(context.WithoutCancel(ctx), scratchGrace)
	defer cancel()
	now := d.DeepCopy()
	if withdrawErr := p.setQualifyRequest(after, now, "null"); withdrawErr != nil {
		p.note("warning: the annotation %s is still on the Device: %v", v1alpha1.QualifyAnnotation, withdrawErr)
	} else if err != nil && qualificationOf(now, dry.Name) != nil {
		p.note("Stopping, and putting the device back.")
		if p.followQualification(after, d, dry.Name) == nil {
			p.note("%s", d.Status.Qualification.Message)
		}
	}
	if err != nil {
		return err
	}
	return p.printQualification(d)
}

var manifestField = regexp.MustCompile(`(?m)^\s*"?(apiVersion|kind)"?\s*:\s*"?[A-Za-z][\w./-]*"?,?\s*$|"apiVersion"\s*:`)

// readHarmless takes a manifest with one DeviceConfig, or bare configuration.
func (p *Plugin) readHarmless(ctx context.Context, file string) (*files, error) {
	in := p.In
	if file != "-" {
		opened, err := os.Open(file) //nolint:gosec // the user's own file
		if err != nil {
			return nil, err
		}
		defer opened.Close()
		in = opened
	}
	const limit = 256 << 10
	data, err := io.ReadAll(io.LimitReader(in, limit+1))
	text := strings.TrimSpace(sourcetext.FileText(data))
	config := &v1alpha1.Config{}
	switch {
	case err != nil:
		return nil, err
	case len(data) > limit:
		return nil, fmt.Errorf("%s is over %d KiB. Give a small, harmless change, such as a description", file, limit>>10)
	case text == "":
		return nil, fmt.Errorf("%s is empty. Give a harmless change, such as a description", file)
	case !utf8.ValidString(text):
		return nil, fmt.Errorf("%s is not UTF-8, and would reach the device damaged. Save it as UTF-8", file)
	case strings.HasPrefix(text, "<"):
		config.XML = text
	case manifestField.MatchString(text):
		if file == "-" {
			p.In = bytes.NewReader(data)
		}
		f, err := p.readFiles(ctx, []string{file})
		if err == nil && len(f.configs) != 1 {
			return nil, fmt.Errorf("%s has %d DeviceConfigs. Give one", file, len(f.configs))
		}
		return f, err
	case strings.HasPrefix(text, "{") && json.Valid([]byte(text)): // YAML lacks some of JSON's escapes
		config.Data = &runtime.RawExtension{Raw: []byte(text)}
	default:
		raw, err := yaml.YAMLToJSONStrict([]byte(sourcetext.FileText(data)))
		if err != nil || !bytes.HasPrefix(raw, []byte("{")) {
			return nil, errors.Join(fmt.Errorf("%s is neither XML, nor configuration as YAML or JSON, nor a DeviceConfig", file), err)
		}
		config.Data = &runtime.RawExtension{Raw: raw}
	}
	dc := &v1alpha1.DeviceConfig{Spec: v1alpha1.DeviceConfigSpec{ChangeSpec: v1alpha1.ChangeSpec{Config: config}}}
	dc.Namespace = p.Namespace
	return &files{configs: []*v1alpha1.DeviceConfig{dc}}, nil
}

// showHarmless makes the dry run that the operator takes the change from, and shows its diff.
func (p *Plugin) showHarmless(ctx context.Context, s *scratch, f *files, device string) (*v1alpha1.DeviceConfig, error) {
	dc := f.configs[0]
	if dc.Namespace != p.Namespace {
		return nil, fmt.Errorf("the DeviceConfig's namespace is %s, but the Device's is %s", dc.Namespace, p.Namespace)
	}
	dry := standIn(dc)
	dry.Annotations, dry.Spec.DeviceRef.Name = nil, device // it replaces nothing
	if err := p.create(ctx, s, f, &dryRun{of: dry, standIn: dry}); err != nil {
		return nil, err
	}
	if err := p.awaitPlan(ctx, dry); err != nil {
		return nil, err
	}
	switch ready := readyOf(dry.Status.Conditions); {
	case ready.Reason == v1alpha1.ReasonUnprotected: // which is what a qualification may cure
	case dry.Status.Phase != v1alpha1.PhasePlanned:
		return nil, errors.New(ready.Message)
	case len(dry.Status.Diff) == 0:
		return nil, fmt.Errorf("%s already holds this configuration. Give a harmless change, such as another description", device)
	}
	p.note("Belay will commit this change to %s and undo it, about ten times, without checks:", device)
	for _, line := range indent(dry.Status.Diff) {
		p.note("%s", line)
	}
	if len(dry.Status.Diff) == 0 {
		p.note("  (no diff, since changes to the device are refused at present)")
	}
	p.note("That takes some minutes, in which its other changes wait. Nobody else should change it meanwhile.")
	return dry, nil
}

func (p *Plugin) setQualifyRequest(ctx context.Context, d *v1alpha1.Device, jsonValue string) error {
	patch := fmt.Appendf(nil, `{"metadata":{"annotations":{%q:%s}}}`, v1alpha1.QualifyAnnotation, jsonValue)
	return p.client.Patch(ctx, d, client.RawPatch(types.MergePatchType, patch))
}

// qualificationOf returns nil until the operator has taken up the request.
func qualificationOf(d *v1alpha1.Device, request string) *v1alpha1.Qualification {
	if q := d.Status.Qualification; q != nil && q.Request == request {
		return q
	}
	return nil
}

func (p *Plugin) followQualification(ctx context.Context, d *v1alpha1.Device, request string) error {
	told := ""
	return p.await(ctx, d, func() string {
		q := qualificationOf(d, request)
		switch {
		case q == nil:
			return noOperator
		case q.Phase != v1alpha1.QualificationRunning:
			return ""
		case q.Message != told:
			told = q.Message
			p.note("%s", told)
		}
		return told
	})
}

func (p *Plugin) printQualification(d *v1alpha1.Device) error {
	q := d.Status.Qualification
	r := report{Belay: version.String(), Dialect: d.Status.Dialect, SoftwareID: q.SoftwareID, Result: q.Phase, Cases: q.Cases}
	if p.JSON {
		if err := p.printJSON(r, indented); err != nil {
			return err
		}
	} else {
		rows := [][]string{{"CASE", "RESULT", "SEEN"}}
		for _, c := range r.Cases {
			rows = append(rows, []string{c.Name, string(c.Result), c.Message})
		}
		p.print(fmt.Sprintf("Belay %s, dialect %s, software %s: %s", r.Belay, r.Dialect, r.SoftwareID, r.Result))
		p.print(table(rows)...)
	}
	p.note("%s", q.Message)
	if q.Unprotected {
		p.note("%s is Unprotected: changes are refused until it qualifies, or its spec.minimumProtection is ReverseEdit.", d.Name)
	}
	switch q.Phase {
	case v1alpha1.QualificationPassed:
		return nil
	case v1alpha1.QualificationFailed:
		return ExitNotQualified
	default:
		return ExitFailed
	}
}
