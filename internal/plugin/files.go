package plugin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/cli-runtime/pkg/resource"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/rollout"
)

// files is what the user's manifests hold that bears on a plan.
type files struct {
	configs []*v1alpha1.DeviceConfig
	sources map[sourceKey]client.Object
}

type sourceKey struct{ kind, namespace, name string }

// readFiles reads files and folders with kubectl's own reader, so that a plan
// is for exactly what "kubectl apply" would send. "-" is standard input.
func (p *Plugin) readFiles(ctx context.Context, names []string) (*files, error) {
	builder := resource.NewLocalBuilder().Unstructured().Flatten()
	for _, name := range names {
		if name == "-" {
			builder.Stream(p.In, "standard input")
		} else {
			builder.FilenameParam(false, &resource.FilenameOptions{Filenames: []string{name}})
		}
	}
	documents, err := builder.Do().Infos()
	if err != nil {
		return nil, unreadable(err)
	}
	f := &files{sources: map[sourceKey]client.Object{}}
	for _, document := range documents {
		content, _ := document.Object.(*unstructured.Unstructured)
		if err := p.take(ctx, f, content); err != nil {
			return nil, fmt.Errorf("%s: %s: %w", document.Source, strings.TrimSpace(content.GetKind()+" "+content.GetName()), err)
		}
	}
	if err := p.addUsers(ctx, f); err != nil {
		return nil, err
	}
	if len(f.configs) == 0 {
		return nil, fmt.Errorf("there is no DeviceConfig or ConfigRollout in %s, and no ConfigMap or Secret that one takes its "+
			"configuration or values from", strings.Join(names, " or "))
	}
	return f, nil
}

// addUsers adds the cluster's DeviceConfigs that would change with the files' ConfigMaps and Secrets.
func (p *Plugin) addUsers(ctx context.Context, f *files) error {
	namespaces := map[string]bool{}
	for key := range f.sources {
		namespaces[key.namespace] = true
	}
	for _, namespace := range slices.Sorted(maps.Keys(namespaces)) {
		var live v1alpha1.DeviceConfigList
		if err := p.client.List(ctx, &live, client.InNamespace(namespace), lasting); err != nil {
			return fmt.Errorf("looking for the DeviceConfigs that use the files' ConfigMaps and Secrets: %w", err)
		}
		for i := range live.Items {
			dc := &live.Items[i]
			uses := slices.ContainsFunc(sourcesOf(&dc.Spec.ChangeSpec), func(s source) bool { return f.sources[sourceKey{s.kind, namespace, s.Name}] != nil })
			given := slices.ContainsFunc(f.configs, func(c *v1alpha1.DeviceConfig) bool { return c.Namespace == namespace && c.Name == dc.Name })
			if uses && !given && dc.DeletionTimestamp == nil && !dc.Spec.DryRun {
				f.configs = append(f.configs, dc)
			}
		}
	}
	return nil
}

// unreadable cuts off the document that the reader quotes, which may be a Secret.
func unreadable(err error) error {
	message, _, _ := strings.Cut(err.Error(), " in '")
	switch {
	case strings.Contains(message, "yaml: "):
		message += ". In pasted text, look for tabs, no-break spaces and Markdown's ``` lines"
	case strings.Contains(message, "cannot unmarshal"), strings.Contains(message, "'Kind' is missing"):
		message += ". Give manifests, as for kubectl apply; a device's XML goes in a DeviceConfig's spec.config.xml"
	}
	return errors.New(message)
}

func (p *Plugin) take(ctx context.Context, f *files, content *unstructured.Unstructured) error {
	var object client.Object
	switch kind := content.GroupVersionKind(); {
	case kind == v1alpha1.GroupVersion.WithKind(kindConfig):
		object = &v1alpha1.DeviceConfig{}
	case kind == corev1.SchemeGroupVersion.WithKind(kindConfigMap):
		object = &corev1.ConfigMap{}
	case kind == corev1.SchemeGroupVersion.WithKind(kindSecret):
		object = &corev1.Secret{}
	case kind == v1alpha1.GroupVersion.WithKind(kindDevice):
		p.note("Device %s is left out: plans use the Device that is in the cluster.", content.GetName())
		return nil
	case kind == v1alpha1.GroupVersion.WithKind(kindRollout):
		object = &v1alpha1.ConfigRollout{}
	case kind.Group == v1alpha1.GroupVersion.Group || kind.Kind == kindConfig || kind.Kind == kindRollout:
		return fmt.Errorf("%s of %s is unknown. Write kind: %s or %s, and apiVersion: %s",
			kind.Kind, kind.GroupVersion(), kindConfig, kindRollout, v1alpha1.GroupVersion)
	default:
		return nil
	}
	if err := p.decode(content, object); err != nil {
		return err
	}
	switch object := object.(type) {
	case *v1alpha1.DeviceConfig:
		f.configs = append(f.configs, object)
	case *v1alpha1.ConfigRollout:
		return p.takeRollout(ctx, f, object)
	default:
		f.sources[sourceKey{content.GetKind(), object.GetNamespace(), object.GetName()}] = object
	}
	return nil
}

func (p *Plugin) takeRollout(ctx context.Context, f *files, r *v1alpha1.ConfigRollout) error {
	var devices v1alpha1.DeviceList
	if err := p.client.List(ctx, &devices, client.InNamespace(r.Namespace)); err != nil {
		return err
	}
	configs, err := rollout.Preview(r, devices.Items)
	if err == nil && len(configs) == 0 {
		return fmt.Errorf("spec.targets matches no Device in namespace %s", r.Namespace)
	}
	f.configs = append(f.configs, configs...)
	return err
}

// decode is as strict as the API server: a misspelled field must not pass for no change.
func (p *Plugin) decode(content *unstructured.Unstructured, into client.Object) error {
	data, err := content.MarshalJSON()
	if err != nil {
		return err
	}
	if bytes.ContainsRune(data, utf8.RuneError) {
		return errors.New("some of its text is not UTF-8, and would reach the device damaged. Save the file as UTF-8")
	}
	if _, _, err := serializer.NewCodecFactory(p.client.Scheme(), serializer.EnableStrict).UniversalDeserializer().Decode(data, nil, into); err != nil {
		return err
	}
	switch namespace := into.GetNamespace(); {
	case into.GetName() == "":
		return errors.New("metadata.name is missing")
	case checkName(into.GetName()) != nil:
		return checkName(into.GetName())
	case namespace == "":
		into.SetNamespace(p.Namespace)
	case namespace != p.Namespace && p.NamespaceGiven:
		return fmt.Errorf("its namespace is %s, but --namespace is %s", namespace, p.Namespace)
	}
	return nil
}
