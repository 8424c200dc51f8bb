//go:build interop && linux

package install

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/testkit/netns"
	"github.com/belay-netconf/belay/internal/testkit/peer"
)

const (
	accountDir = "/var/run/secrets/kubernetes.io/serviceaccount"
	// apiPort is where each pod finds the API server, on its own loopback.
	apiPort = "6443"
)

// node stands in for a kubelet. It gives each pod a network namespace on a private bridge, and
// runs each container as its user, in an empty root folder that holds only Belay's binaries and
// the container's mounts. It fails on whatever part of a pod's volumes or environment it does not know.
type node struct {
	t      *testing.T
	lab    *lab.Lab
	dir    string
	binDir string
	bridge *netns.Namespace
	// sandboxes holds the network of each pod, by name; it lasts across restarts.
	sandboxes map[string]*netns.Namespace
	hosts     string
}

func newNode(t *testing.T, l *lab.Lab, pods []*corev1.Pod) *node {
	t.Helper()
	n := &node{t: t, lab: l, dir: t.TempDir(), sandboxes: map[string]*netns.Namespace{}}
	for _, name := range []string{"belay-operator", "netconfd"} {
		path, err := tool.Belay(t.Context(), name)
		check(t, err)
		n.binDir = filepath.Dir(path)
	}
	n.bridge = netns.New(t)
	n.bridge.IP(t, "link add name pods up type bridge")
	for i, pod := range pods {
		ip := fmt.Sprintf("192.0.2.%d", i+1)
		n.sandboxes[pod.Name] = n.newSandbox(fmt.Sprintf("pod%d", i), ip)
		if n.hasHeadlessService(pod) {
			n.hosts += fmt.Sprintf("%s %s.%s.%s.svc\n", ip, pod.Spec.Hostname, pod.Spec.Subdomain, pod.Namespace)
		}
	}
	return n
}

// hasHeadlessService says whether cluster DNS would give the pod a name.
func (n *node) hasHeadlessService(pod *corev1.Pod) bool {
	if pod.Spec.Subdomain == "" {
		return false
	}
	var service corev1.Service
	check(n.t, n.lab.Client.Get(n.t.Context(), client.ObjectKey{Namespace: pod.Namespace, Name: pod.Spec.Subdomain}, &service))
	for key, value := range service.Spec.Selector {
		if pod.Labels[key] != value {
			return false
		}
	}
	return service.Spec.ClusterIP == corev1.ClusterIPNone
}

func (n *node) newSandbox(link, ip string) *netns.Namespace {
	ns := netns.New(n.t)
	netns.Connect(n.t, n.bridge, link, ns, "eth0")
	n.bridge.IP(n.t, "link set "+link+" master pods")
	ns.IP(n.t, "address add "+ip+"/24 dev eth0")

	var listener net.Listener
	check(n.t, ns.Do(func() (err error) {
		listener, err = net.Listen("tcp", "127.0.0.1:"+apiPort)
		return err
	}))
	n.t.Cleanup(func() { _ = listener.Close() })
	api, err := url.Parse(n.lab.Config.Host)
	check(n.t, err)
	go forward(listener, api.Host)
	return ns
}

func forward(listener net.Listener, target string) {
	for {
		in, err := listener.Accept()
		if err != nil {
			return
		}
		out, err := net.Dial("tcp", target)
		if err != nil {
			_ = in.Close()
			continue
		}
		pump := func(to, from net.Conn) {
			_, _ = io.Copy(to, from)
			_ = to.Close()
		}
		go pump(in, out)
		go pump(out, in)
	}
}

// dial connects to a port of the pod, from inside it.
func (n *node) dial(pod *corev1.Pod, port string) (net.Conn, error) {
	for _, p := range pod.Spec.Containers[0].Ports {
		if p.Name == port {
			return n.sandboxes[pod.Name].DialContext(n.t.Context(), "tcp", fmt.Sprintf("127.0.0.1:%d", p.ContainerPort))
		}
	}
	return nil, fmt.Errorf("pod %s has no port named %s", pod.Name, port)
}

// get requests a path from a named port of the pod, and fails unless the answer is 200.
func (n *node) get(pod *corev1.Pod, port, path string) error {
	c := http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(context.Context, string, string) (net.Conn, error) { return n.dial(pod, port) },
	}}
	response, err := c.Get("http://localhost" + path)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s", path, response.Status)
	}
	return nil
}

// start runs the pod's init containers and then its one container, until all its probes pass.
func (n *node) start(pod *corev1.Pod) *child.Process {
	n.t.Helper()
	for _, container := range pod.Spec.InitContainers {
		check(n.t, n.run(pod, container).Wait())
	}
	container := pod.Spec.Containers[0]
	p := n.run(pod, container)
	ctx, cancel := context.WithTimeout(n.t.Context(), lab.WaitLimit)
	defer cancel()
	for _, probe := range []*corev1.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
		if probe != nil {
			check(n.t, p.Await(ctx, func() error { return n.get(pod, probe.HTTPGet.Port.String(), probe.HTTPGet.Path) }))
		}
	}
	return p
}

// enter takes triples of folder, mount point and mode, then "--" and the command to run.
const enter = `set -e
while [ "$1" != -- ]; do mkdir -p "$2"; mount --bind -o "$3" "$1" "$2"; shift 3; done
shift
exec "$@"`

func (n *node) run(pod *corev1.Pod, container corev1.Container) *child.Process {
	root := n.folder(map[string]string{"etc/hosts": n.hosts, "etc/nsswitch.conf": "hosts: files\n"})
	args := []string{"--mount", "sh", "-c", enter, "sh", n.binDir, root + "/usr/local/bin", "ro"}
	if automount := pod.Spec.AutomountServiceAccountToken; automount == nil || *automount {
		account := n.folder(map[string]string{"token": n.token(pod), "ca.crt": string(n.lab.Config.CAData), "namespace": pod.Namespace})
		args = append(args, account, root+accountDir, "ro")
	}
	for _, mount := range container.VolumeMounts {
		args = append(args, n.volume(pod, mount.Name), root+mount.MountPath, map[bool]string{true: "ro", false: "rw"}[mount.ReadOnly])
	}

	args = append(args, "--", "env", "-i", "KUBERNETES_SERVICE_HOST=127.0.0.1", "KUBERNETES_SERVICE_PORT="+apiPort)
	var references []string
	for _, variable := range container.Env {
		value := n.value(pod, variable)
		args = append(args, variable.Name+"="+value)
		references = append(references, "$("+variable.Name+")", value)
	}
	user := pod.Spec.SecurityContext
	args = append(args, peer.Require(n.t, "chroot", "coreutils"), fmt.Sprintf("--userspec=+%d:+%d", *user.RunAsUser, *user.RunAsGroup), root)
	for _, arg := range append(container.Command, container.Args...) {
		args = append(args, strings.NewReplacer(references...).Replace(arg))
	}

	unshare := peer.Require(n.t, "unshare", "util-linux")
	p, err := n.lab.Run(n.sandboxes[pod.Name].Inside(child.Command{Path: unshare, Args: args}))
	check(n.t, err)
	n.t.Cleanup(func() {
		p.Kill()
		if n.t.Failed() {
			n.t.Logf("%s, container %s:\n%s", pod.Name, container.Name, p.Output())
		}
	})
	return p
}

func (n *node) value(pod *corev1.Pod, variable corev1.EnvVar) string {
	if variable.ValueFrom == nil {
		return variable.Value
	}
	if field := variable.ValueFrom.FieldRef; field != nil {
		if value, ok := map[string]string{"metadata.name": pod.Name, "metadata.namespace": pod.Namespace}[field.FieldPath]; ok {
			return value
		}
	}
	n.t.Fatalf("this stand-in for a kubelet cannot provide %v", variable)
	return ""
}

// volume returns a folder with the content of the pod's volume.
func (n *node) volume(pod *corev1.Pod, name string) string {
	for _, v := range pod.Spec.Volumes {
		switch {
		case v.Name != name:
		case v.ConfigMap != nil:
			return n.folder(n.configMap(pod, v.ConfigMap.Name))
		case v.Projected != nil:
			return n.folder(n.project(pod, v.Projected.Sources))
		case v.PersistentVolumeClaim != nil:
			return n.claim(v.PersistentVolumeClaim.ClaimName, int(*pod.Spec.SecurityContext.FSGroup))
		}
	}
	n.t.Fatalf("this stand-in for a kubelet cannot provide the volume %s", name)
	return ""
}

func (n *node) project(pod *corev1.Pod, sources []corev1.VolumeProjection) map[string]string {
	files := map[string]string{}
	for _, source := range sources {
		switch {
		case source.ServiceAccountToken != nil:
			files[source.ServiceAccountToken.Path] = n.token(pod)
		case source.ConfigMap != nil:
			for _, item := range source.ConfigMap.Items {
				files[item.Path] = n.configMap(pod, source.ConfigMap.Name)[item.Key]
			}
		default:
			n.t.Fatalf("this stand-in for a kubelet cannot project %v", source)
		}
	}
	return files
}

// claim returns a folder that lasts across restarts. Like a kubelet, it opens all of it to the group.
func (n *node) claim(name string, group int) string {
	dir := filepath.Join(n.dir, name)
	check(n.t, os.MkdirAll(dir, 0o755))
	check(n.t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		check(n.t, err)
		check(n.t, os.Chown(path, -1, group))
		if info.IsDir() {
			return os.Chmod(path, info.Mode()|0o770|fs.ModeSetgid)
		}
		return os.Chmod(path, info.Mode()|0o660)
	}))
	return dir
}

func (n *node) configMap(pod *corev1.Pod, name string) map[string]string {
	if name == "kube-root-ca.crt" { // The controller manager would publish it.
		return map[string]string{"ca.crt": string(n.lab.Config.CAData)}
	}
	var configMap corev1.ConfigMap
	check(n.t, n.lab.Client.Get(n.t.Context(), client.ObjectKey{Namespace: pod.Namespace, Name: name}, &configMap))
	return configMap.Data
}

func (n *node) token(pod *corev1.Pod) string {
	token, err := n.lab.Token(n.t.Context(), pod.Namespace, pod.Spec.ServiceAccountName)
	check(n.t, err)
	return token
}

// folder returns a new folder that anyone can read and only root can write. As in a kubelet's
// volumes, its entries are links into ..data.
func (n *node) folder(files map[string]string) string {
	dir, err := os.MkdirTemp(n.dir, "folder")
	check(n.t, err)
	check(n.t, os.Chmod(dir, 0o755))
	for name, content := range files {
		path := filepath.Join(dir, "..data", name)
		check(n.t, os.MkdirAll(filepath.Dir(path), 0o755))
		check(n.t, os.WriteFile(path, []byte(content), 0o644))
		top, _, _ := strings.Cut(name, "/")
		if err := os.Symlink(filepath.Join("..data", top), filepath.Join(dir, top)); !os.IsExist(err) {
			check(n.t, err)
		}
	}
	return dir
}
