package restore_test

import (
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/sshkey"
	"github.com/belay-netconf/belay/internal/record"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/netconfd"
)

func (s *site) awaitRecord(dc *v1alpha1.DeviceConfig, description string, holds func(*record.Record) bool) {
	s.T.Helper()
	stored := s.recordOf(dc)
	s.AwaitThat(stored, description, func() bool {
		rec, err := record.Decode(stored.Data[record.SecretKey])
		return err == nil && holds(rec)
	})
}

func TestRevertIsJudgedByTheDevicesChecksOrWaitsForThem(t *testing.T) {
	s := newSite(t)
	r := s.router("edge")
	dc := s.confirm(s.config("edge", named("new")))

	// The service is healthy for those who have its token, and only with the configuration.
	var tolerant atomic.Bool
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.Header.Get("Token") != "sesame" || !tolerant.Load() && strings.Contains(r.Read(device.Running), "original") {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer service.Close()
	token := s.Secret("token", map[string]string{"Token": "sesame"})
	s.Add(token)
	s.Edit(r.Device, func() {
		r.Device.Spec.Checks = []v1alpha1.Check{{Name: "service", HTTP: &v1alpha1.HTTPCheck{
			Endpoint: v1alpha1.Endpoint{URL: service.URL, HeadersRef: &v1alpha1.Reference{Name: token.Name}},
		}}}
	})
	s.awaitRecord(dc, "aware of the check", func(rec *record.Record) bool { return len(rec.Checks) == 1 })
	s.quiesce()

	unchanged := s.noCommits()
	s.Remove(token)
	s.Await(dc, v1alpha1.PhasePending, v1alpha1.ReasonReferenceNotFound)
	s.Remove(dc)
	s.Refresh(dc)
	s.wantIn(s.Await(dc, v1alpha1.PhasePending, v1alpha1.ReasonReferenceNotFound), "Secret token")
	unchanged("without its checks")

	s.stop()
	s.Remove(r.Device, r.Secret)
	s.start()
	s.wantIn(s.Await(dc, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed), `"service"`)
	r.Expect(named("new"))

	tolerant.Store(true)
	s.Annotate(dc, v1alpha1.RetryAnnotation, "1")
	s.AwaitGone(dc)
	r.Expect(original)
}

func TestRejectedRevertIsTriedAgainWhenItsCheckChanges(t *testing.T) {
	s := newSite(t)
	r := s.router("edge")
	dc := s.confirm(s.config("edge", named("new")))
	s.Edit(r.Device, func() { r.Device.Spec.Checks = []v1alpha1.Check{notNamed("original")} })
	s.quiesce()
	s.Remove(dc)
	s.Await(dc, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed)
	s.Edit(r.Device, func() { r.Device.Spec.Checks = []v1alpha1.Check{notNamed("other")} })
	s.AwaitGone(dc)
	r.Expect(original)
}

func TestDeletedNamespaceIsRevertedWithTheLatestLogin(t *testing.T) {
	s := newSite(t)
	hostKey, err := sshkey.New()
	s.Must(err)
	r := s.Router("edge", netconfd.Options{HostKey: hostKey})
	s.router("r1", selected)
	s.rollOut(s.rollout(named("new")))
	dc := s.confirm(s.config("edge", named("new")))

	// The router comes back as it was, but with another password.
	s.Must(r.Close())
	r.Server, err = netconfd.New(netconfd.Options{
		HostKey: hostKey, Clock: s.Clock, Users: []netconfd.User{{Name: world.Username, Password: "new-password"}, {Name: "console"}},
	})
	s.Must(err)
	r.HandEdit(named("new"))
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", r.Device.Spec.Address)
	s.Must(err)
	go func() { _ = r.ServeSSH(listener) }()
	s.Edit(r.Secret, func() { r.Secret.Data["password"] = []byte("new-password") })
	s.awaitRecord(dc, "aware of the login", func(rec *record.Record) bool { return rec.Access.Password == "new-password" })

	s.stop()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: s.Namespace}}
	s.Remove(namespace)
	s.AwaitGone(r.Device)
	s.AwaitGone(r.Secret)
	s.start()
	s.AwaitGone(namespace)
	s.routers["r1"].Expect(original)
	if running := r.Read(device.Running); strings.Contains(running, "hostname") {
		t.Errorf("edge still holds %s", running)
	}
}

func TestForegroundDeletionReverts(t *testing.T) {
	n := newNetwork(t)
	for _, object := range []client.Object{n.ro, n.dc} {
		n.Must(n.Delete(t.Context(), object, client.PropagationPolicy(metav1.DeletePropagationForeground)))
		n.AwaitGone(object)
	}
	for _, r := range n.routers {
		r.Expect(original)
	}
	n.Eventually(func() string {
		for _, o := range n.everything() {
			if strings.HasPrefix(o.GetName(), "belay-") || strings.HasPrefix(o.GetName(), "deletion-marker-") {
				return o.GetName() + " is left over"
			}
		}
		return ""
	})
}

func TestOrphaningDeletionLeavesTheRoutersAsTheyAre(t *testing.T) {
	t.Parallel()
	for name, operatorAway := range map[string]bool{"with the operator running": false, "with the operator away": true} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			n.abort()
			situations["aborted"].holds(n)
			unchanged := n.noCommits()
			ro, dc := &v1alpha1.ConfigRollout{ObjectMeta: n.Meta(n.ro.Name), Spec: n.ro.Spec}, n.config("solo", named("first"))
			if operatorAway {
				n.stop()
			}
			_, err := n.Lab.Kubectl(t.Context(), "delete", "--namespace", n.Namespace, "--cascade=orphan", "--wait=false", "configrollout/names", "deviceconfig/solo")
			n.Must(err)
			if operatorAway {
				for _, object := range []client.Object{n.ro, n.dc} {
					n.AwaitThat(object, "done with by the garbage collector", func() bool { return len(object.GetFinalizers()) == 1 })
				}
				n.start()
			}
			n.AwaitGone(n.ro)
			n.AwaitGone(n.dc)
			n.Await(n.child(ro, "r1"), v1alpha1.PhaseFailed, v1alpha1.ReasonRolloutNotFound)
			n.Await(n.child(ro, "r2"), v1alpha1.PhaseFailed, v1alpha1.ReasonRolloutNotFound)

			// Namesakes take over what was owned, but not the aborted run.
			n.ro, n.dc = ro, n.confirm(dc)
			n.Add(ro)
			n.awaitRollout(ro, v1alpha1.PhaseFailed, v1alpha1.ReasonRecordLost)
			unchanged("after the deletion")
			n.deletionRestoresAll()
		})
	}
}

func TestDeletingTheCRDsLeavesTheRoutersAsTheyAre(t *testing.T) {
	t.Parallel()
	s := &site{World: world.NewIn(t, lab.New(t, lab.Options{ControllerManager: true})), routers: map[string]*world.Router{}}
	s.start()
	s.router("r1", selected)
	s.router("solo")
	ro, dc := s.rollOut(s.rollout(named("new"))), s.confirm(s.config("solo", named("new")))
	unchanged := s.noCommits()

	// Without its Devices, the rollout targets nothing and deletes its DeviceConfig.
	_, err := s.Lab.Kubectl(t.Context(), "delete", "crd", "devices.netconf.belay.dev")
	s.Must(err)
	s.AwaitGone(s.child(ro, "r1"))
	_, err = s.Lab.Kubectl(t.Context(), "delete", "crd", "deviceconfigs.netconf.belay.dev", "configrollouts.netconf.belay.dev", "--timeout", lab.WaitLimit.String())
	s.Must(err)
	unchanged("when the CRDs were deleted")
	stored := s.recordOf(dc)
	s.AwaitThat(stored, "free to be deleted", func() bool { return len(stored.Finalizers) == 0 })
}

func TestStatusSaysThatARecordWasForcedAway(t *testing.T) {
	s := newSite(t)
	r := s.router("edge")
	dc := s.confirm(s.config("edge", named("new")))

	s.force(s.recordOf(dc))
	s.AwaitThat(dc, "open about it", func() bool {
		return meta.IsStatusConditionTrue(dc.Status.Conditions, v1alpha1.ConditionRecordRewritten)
	})
	s.awaitRecord(dc, "written again", (*record.Record).OwnsAnything)

	s.stop()
	s.force(s.recordOf(dc))
	s.Edit(dc, func() { dc.Spec.Config.XML = named("newer") })
	s.start()
	s.wantIn(s.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonRecordLost), "belay-record-edge", v1alpha1.RecordAnnotation)
	r.Expect(named("new"))

	s.Edit(dc, func() { delete(dc.Annotations, v1alpha1.RecordAnnotation) })
	s.Await(dc, v1alpha1.PhaseConfirmed, "")
	s.Remove(dc)
	s.AwaitGone(dc)
	r.Expect(named("new"))
}
