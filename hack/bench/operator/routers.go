package main

import (
	"fmt"
	"strings"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// A router is what every device of a fleet is like when it starts. The zero value is an empty netconfd.
type router struct {
	Interfaces int
	// Addresses is how many each interface has.
	Addresses   int
	WithoutYANG bool
}

var (
	// accessSwitch holds about 7 KB.
	accessSwitch = router{Interfaces: 48, Addresses: 1}
	// smallRouter and largeRouter hold about 70 KB and 7 MB.
	smallRouter = router{Interfaces: 200, Addresses: 6}
	largeRouter = router{Interfaces: 20_000, Addresses: 6}
)

const services = `<system xmlns="urn:belay:device"><hostname>edge</hostname><location>Rack 4</location><ntp>` +
	`<server><address>192.0.2.11</address><prefer>true</prefer></server><server><address>192.0.2.12</address></server></ntp></system>` +
	`<routing xmlns="urn:belay:device"><route><prefix>0.0.0.0/0</prefix><interface>eth0</interface><next-hop>10.0.0.1</next-hop></route></routing>`

// config is all that the router holds, where eth0 has a description.
func (r router) config(description string) string {
	var xml strings.Builder
	xml.WriteString(services + `<interfaces xmlns="urn:belay:device">`)
	for i := range r.Interfaces {
		fmt.Fprintf(&xml, "<interface><name>eth%d</name><description>%s</description><mtu>9000</mtu><address>10.%d.%d.0/31</address>",
			i, description, i>>8, i&255)
		for j := 1; j < r.Addresses; j++ {
			fmt.Fprintf(&xml, "<address>2001:db8:%x:%x::1/64</address>", i+1, j)
		}
		xml.WriteString("</interface>")
		description = fmt.Sprintf("Customer circuit %d", 100_000+i)
	}
	return xml.String() + "</interfaces>"
}

// asDelivered describes eth0 before any change.
const asDelivered = "Spare"

func oneLeaf(description string) string {
	return `<interfaces xmlns="urn:belay:device"><interface><name>eth0</name><description>` + description + `</description></interface></interfaces>`
}

const (
	uplink = `<interfaces xmlns="urn:belay:device"><interface><name>eth0</name>` +
		`<description>Uplink</description><address>192.0.2.1/31</address></interface></interfaces>`
	eth0Filter = `<interfaces xmlns="urn:belay:device"><interface><name>eth0</name></interface></interfaces>`
)

// change adds an interface to an empty device.
func change() v1alpha1.ChangeSpec { return stating(uplink) }

// stating is confirmed by its first round of checks, so that no figure is made of waiting.
func stating(xml string) v1alpha1.ChangeSpec {
	return v1alpha1.ChangeSpec{
		Config: &v1alpha1.Config{XML: xml},
		Health: v1alpha1.Health{SuccessThreshold: 1, Checks: []v1alpha1.Check{{
			Name: "uplink", NETCONF: &v1alpha1.NETCONFCheck{XPath: "/interfaces/interface[name='eth0']/oper-status = 'up'", Filter: eth0Filter},
		}}},
	}
}
