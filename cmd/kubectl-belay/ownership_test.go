package main

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/plugin"
)

func accessRules(sequences ...string) string {
	var xml strings.Builder
	for _, sequence := range sequences {
		xml.WriteString(accessRule(sequence))
	}
	return `<management xmlns="urn:belay:device"><access>` + xml.String() + `</access></management>`
}

func accessRule(sequence string) string {
	return "<rule><name>r" + sequence + "</name><source>192.0.2." + sequence + "/32</source><action>permit</action></rule>"
}

// quickly lets one round of checks decide a change to an imported manifest.
func quickly(manifest string) string {
	return strings.Replace(manifest, "\nspec:\n", "\nspec:\n  health: {successThreshold: 1}\n", 1)
}

// withoutEntry cuts from an imported manifest the lines of the entry whose first child is key.
func (d *desk) withoutEntry(manifest, name, key string) string {
	d.T.Helper()
	at := strings.Index(manifest, key)
	if at < 0 {
		d.T.Fatalf("no %s in\n%s", key, manifest)
	}
	start := strings.LastIndex(manifest[:at], "<"+name+">")
	_, rest, _ := strings.Cut(manifest[at:], "</"+name+">")
	return strings.TrimRight(manifest[:start], " \n") + rest
}

// applyText runs the real kubectl apply, and waits for the DeviceConfig in the manifest to be Confirmed.
func (d *desk) applyText(name, manifest string) *v1alpha1.DeviceConfig {
	d.T.Helper()
	_, err := d.Lab.Apply(d.T.Context(), []byte(manifest), "--namespace", d.Namespace)
	d.Must(err)
	dc := &v1alpha1.DeviceConfig{ObjectMeta: d.Meta(name)}
	d.Await(dc, v1alpha1.PhaseConfirmed, "")
	return dc
}

func TestWhatIsDeletedFromAnImportLeavesTheDeviceAndDeletingTheImportWipesNothing(t *testing.T) {
	d := newDesk(t)
	user := func(name string) string {
		return "<user><name>" + name + "</name><password>undisclosed</password></user>"
	}
	d.edge.HandEdit(system(user("gone")+user("ops")) + accessRules("1", "2", "3"))
	manifest := quickly(d.belay(0, "import", "edge").prints("ownership: Stated", "deletionPolicy: Orphan").out.String())
	d.applyText("edge", manifest)

	// The user's password is not in the file, and must not keep the account alive.
	manifest = d.withoutEntry(d.withoutEntry(manifest, "rule", "<name>r2<"), "user", "<name>gone<")
	d.belay(plugin.ExitDiffers, "diff", "-f", d.file(manifest)).prints("- /management/access/rule[name='r2']").lacks("stays", "undisclosed")
	dc := d.applyText("edge", manifest)
	d.edge.Expect(system(user("ops")) + accessRules("1", "3"))

	d.Remove(dc)
	d.AwaitGone(dc)
	d.edge.Expect(system(user("ops")) + accessRules("1", "3"))
}

func TestDiffAndStatusNameWhatLeftTheSpecAndStays(t *testing.T) {
	d := newDesk(t)
	d.edge.HandEdit(accessRules("1", "2", "3"))
	manifest := strings.Replace(quickly(d.belay(0, "import", "edge").out.String()), "ownership: Stated", "", 1)
	d.applyText("edge", manifest)

	const stays = "= /management/access/rule[name='r2'] left the spec and stays on the device"
	manifest = d.withoutEntry(manifest, "rule", "<name>r2<")
	d.belay(0, "diff", "-f", d.file(manifest)).prints("no change", stays)
	dc := d.applyText("edge", manifest)
	d.belay(0, "status", "edge").prints(stays, "was left on the device: /management/access/rule[name='r2']", "ownership Stated")
	d.edge.Expect(accessRules("1", "2", "3"))

	// One edit may switch the ownership and make use of it.
	manifest = strings.Replace(d.withoutEntry(manifest, "rule", "<name>r3<"), "\nspec:\n", "\nspec:\n  ownership: Stated\n", 1)
	dc = d.applyText(dc.Name, manifest)
	d.edge.Expect(accessRules("1", "2"))
	if left := meta.FindStatusCondition(dc.Status.Conditions, v1alpha1.ConditionLeftOnDevice); left != nil {
		t.Errorf("the last edit left nothing, but status says: %s", left.Message)
	}
}

func TestDiffAndStatusWarnOfAValueThatIsAlmostRight(t *testing.T) {
	d := newDesk(t)
	secret := d.Secret("site", map[string]string{"unix": "undisclosed\n", "windows": "undisclosed\r\n", "marked": "\uFEFFundisclosed"})
	manifest := `apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: users}
spec:
  deviceRef: {name: edge}
  health: {successThreshold: 1}
  valuesFrom: [{secretRef: {name: site}}]
  config:
    data:
      belay-device:system:
        location: “Rack 4”
        user:
        - {name: a, password: "${unix}"}
        - {name: b, password: "${windows}"}
        - {name: c, password: "${marked}"}
`
	warnings := []string{
		"unix in Secret site ends in a line break,", "windows in Secret site ends in a line break (CRLF)",
		"marked in Secret site starts with a byte-order mark", "/belay-device:system/location has curly quotes",
	}
	d.belay(plugin.ExitDiffers, "diff", "-f", d.file(manifest+"---\n"+d.manifests(secret))).notes(warnings...).lacks("undisclosed", "belay-plan-")
	d.Add(secret)
	dc := d.applyText("users", manifest)
	d.belay(0, "status", "users").prints(warnings...).lacks("undisclosed")

	d.Edit(secret, func() { secret.StringData = map[string]string{"unix": "a", "windows": "b", "marked": "c"} })
	d.applyText("users", strings.NewReplacer("“", `"`, "”", `"`).Replace(manifest))
	d.AwaitThat(dc, "free of warnings", func() bool { return meta.FindStatusCondition(dc.Status.Conditions, v1alpha1.ConditionWarning) == nil })
}
