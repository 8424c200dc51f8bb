package plugin

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/snapshot"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang"
)

// What a twin's folder holds.
const (
	twinModules  = "modules"
	twinImports  = "imports"
	twinConfig   = "config.xml"
	twinPassword = "password"
)

// Twin writes a device's modules and configuration into a folder, and prints the command that serves them.
func (p *Plugin) Twin(ctx context.Context, device, dir string) error {
	device = strings.TrimPrefix(device, "device/")
	if entries, err := os.ReadDir(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	} else if len(entries) > 0 {
		return fmt.Errorf("%s is not empty. Name a new folder, or remove this one first", dir)
	}
	if err := p.client.Get(ctx, p.key(device), &v1alpha1.Device{}); err != nil {
		return err
	}
	taken, err := p.readDevice(ctx, device, snapshot.FilterKey, "")
	if err != nil {
		return err
	}
	if _, err := p.configsAtRest(ctx, device); err != nil {
		return err
	}
	model, err := p.model(ctx, device)
	if err != nil {
		return err
	}
	files, err := p.twinFiles(device, taken, model)
	if err != nil {
		return err
	}
	if err := writeFiles(dir, files); err != nil {
		return err
	}
	args, err := serveArguments(dir, model)
	if err != nil {
		return err
	}
	p.warnOfSecrets(taken, "left out", twinConfig)
	if p.JSON {
		return p.printJSON(map[string][]string{"command": args}, indented)
	}
	_, err = fmt.Fprintln(p.Out, shellLine(args))
	return err
}

// model joins the pages of a device's modules.
func (p *Plugin) model(ctx context.Context, device string) (*snapshot.Model, error) {
	var whole *snapshot.Model
	for at := new(snapshot.Position); at != nil; {
		position, err := json.Marshal(at)
		if err != nil {
			return nil, err
		}
		answer, err := p.readDevice(ctx, device, snapshot.ModelKey, string(position))
		page := answer.Model
		switch {
		case err != nil:
			return nil, err
		case page == nil:
			return nil, errors.New("the operator is older than this plugin, and cannot give a device's modules. Upgrade it")
		case whole == nil:
			whole = page
		case page.Listing != whole.Listing || len(page.Modules) == 0:
			return nil, fmt.Errorf("the modules of %s changed while they were read. Try again", device)
		default: // a page ends within a module
			whole.Modules[len(whole.Modules)-1].Text += page.Modules[0].Text
			whole.Modules = append(whole.Modules, page.Modules[1:]...)
		}
		at = page.Next
	}
	return whole, nil
}

// moduleFile keeps a device from choosing where a file goes.
var moduleFile = regexp.MustCompile(`^[A-Za-z_][\w.-]{0,200}(@[\d-]{1,10})?$`)

// twinFiles returns the content of the folder, by path.
func (p *Plugin) twinFiles(device string, taken snapshot.Snapshot, model *snapshot.Model) (map[string]string, error) {
	files := map[string]string{}
	var lacking []string
	for _, m := range model.Modules {
		name, folder := strings.TrimSuffix(m.Name+"@"+m.Revision, "@"), twinModules
		if !moduleFile.MatchString(name) {
			name = m.Name // some devices list a version that is no date
		}
		if m.ImportOnly {
			folder = twinImports
		}
		if m.Text == "" || !moduleFile.MatchString(name) {
			lacking = append(lacking, m.Name)
		} else {
			files[filepath.Join(folder, name+".yang")] = m.Text
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s gives no YANG modules. Supply them in its spec.yangRefs or spec.yangFolder", device)
	}
	if len(lacking) > 0 {
		p.note("%s lists these modules and does not give them: %s", device, strings.Join(lacking, ", "))
	}
	elements, err := taken.Elements()
	if err != nil {
		return nil, err
	}
	config := xmltree.New("", "config", elements...)
	files[twinConfig], files[twinPassword] = string(xmltree.AppendIndented(nil, config)), rand.Text()+"\n"
	return files, nil
}

func writeFiles(dir string, files map[string]string) error {
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			return err
		}
	}
	return nil
}

// serveArguments loads the folder as netconfd will, to learn which features are to be switched off.
func serveArguments(dir string, model *snapshot.Model) ([]string, error) {
	in := func(name string) string { return filepath.Join(dir, name) }
	opts := yang.Options{Lenient: true, SkipChecks: true}
	args := []string{"netconfd", "serve", "--lenient", "--module", in(twinModules) + string(filepath.Separator)}
	if _, err := os.Stat(in(twinImports)); err == nil {
		args, opts.Sources = append(args, "--yang-dir", in(twinImports)), []yang.Source{yang.Dir(in(twinImports))}
	}
	loaded, err := yang.Load(opts, in(twinModules)+string(filepath.Separator))
	if err != nil {
		return nil, fmt.Errorf("the modules in %s do not load: %w", dir, err)
	}
	for _, m := range model.Modules {
		module := loaded.Module(m.Name)
		if m.Features == nil || module == nil || m.Revision != "" && module.Revision != m.Revision {
			continue
		}
		if len(m.Features) == 0 && len(module.Features) > 0 {
			args = append(args, "--disable-feature", m.Name+":*")
			continue
		}
		for _, feature := range module.Features {
			if !slices.Contains(m.Features, feature) {
				args = append(args, "--disable-feature", m.Name+":"+feature)
			}
		}
	}
	if model.Dialect != "" {
		args = append(args, "--dialect", model.Dialect)
	}
	if len(model.Disable) > 0 {
		args = append(args, "--disable", strings.Join(model.Disable, ","))
	}
	return append(args, "--initial-config", in(twinConfig), "--user", "admin", "--password-file", in(twinPassword)), nil
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellLine quotes for a POSIX shell. A feature's name is the device's text, and must not steer a terminal either.
func shellLine(args []string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		if words[i] = arg; !plainWord.MatchString(arg) {
			words[i] = "'" + strings.ReplaceAll(escape(strings.ReplaceAll(arg, "\n", "?"), func(rune) string { return "?" }), "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}
