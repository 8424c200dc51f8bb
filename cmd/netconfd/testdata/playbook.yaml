- hosts: all
  gather_facts: false
  vars:
    ansible_connection: ansible.netcommon.netconf
  tasks:
    - name: Edit the candidate
      ansible.netcommon.netconf_config:
        commit: false
        lock: never
        content: |
          <config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">
            <system xmlns="urn:belay:device"><hostname>edge-1</hostname><location>attic</location></system>
          </config>

    # With Debian 12's ncclient, netconf_config fails on its own option confirm before it sends anything.
    - name: Make a confirmed commit
      ansible.netcommon.netconf_rpc:
        rpc: commit
        content: <confirmed/><confirm-timeout>600</confirm-timeout>

    - name: Confirm it
      ansible.netcommon.netconf_config:
        confirm_commit: true

    - name: Delete a leaf with an operation that has no prefix
      ansible.netcommon.netconf_config:
        content: |
          <config><system xmlns="urn:belay:device"><location operation="delete"/></system></config>
      register: second

    - name: Save with an rpc that has no namespace
      ansible.netcommon.netconf_rpc:
        rpc: copy-config
        content: <source><running/></source><target><startup/></target>

    - ansible.netcommon.netconf_rpc:
        rpc: discard-changes

    - ansible.netcommon.netconf_rpc:
        rpc: get-schema
        xmlns: urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring
        content: <identifier>ietf-netconf</identifier><version>2011-06-01</version>
      register: schema

    - ansible.netcommon.netconf_get:
        source: startup
        filter: <system xmlns="urn:belay:device"/>
      register: saved

    - ansible.builtin.assert:
        that:
          - second.changed
          - "'module ietf-netconf {' in schema.stdout"
          - "'<hostname>edge-1</hostname>' in saved.stdout and 'attic' not in saved.stdout"
        success_msg: every task worked
