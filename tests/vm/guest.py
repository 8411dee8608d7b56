"""A small Debian guest with our package, under QEMU with software emulation and no network."""

import pathlib
import re
import socket
import subprocess

PACKAGES = "systemd-sysv,udev,kmod,dbus,linux-image-amd64,mbpoll,procps"
BOOT_PATIENCE = 900

# A root shell that takes one command a line. It stays the same shell, so it can hold a connection.
AGENT = """#!/bin/bash
until [ -e /dev/virtio-ports/agent ]; do sleep 1; done
exec <>/dev/virtio-ports/agent >&0 2>&0
while IFS= read -r command; do
    eval "$command" </dev/null
    printf '\\n@@ %d\\n' $?
done
"""

AGENT_UNIT = """[Service]
ExecStart=/agent
Restart=always
"""


def output_of(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def own_sources():
    """The machine's own release and Debian sources."""
    lines = output_of("apt-get", "indextargets", "--format", "deb $(REPO_URI) $(RELEASE) main",
                      "Origin: Debian", "Component: main", "Identifier: Packages")
    release = re.search(r"VERSION_CODENAME=(\w+)", pathlib.Path("/etc/os-release").read_text())[1]
    return release, sorted(set(lines.splitlines()))


def build_disk(folder, package):
    root, (release, sources) = folder / "root", own_sources()
    subprocess.run(["mmdebstrap", "--quiet", "--variant=essential", f"--include={PACKAGES}",
                    f"--include={package}", "--hook-dir=/usr/share/mmdebstrap/hooks/file-mirror-automount",
                    release, root, *sources], check=True, stdin=subprocess.DEVNULL)
    (root / "agent").write_text(AGENT)
    (root / "agent").chmod(0o755)
    (root / "etc/systemd/system/agent.service").write_text(AGENT_UNIT)
    (root / "etc/systemd/system/multi-user.target.wants/agent.service").symlink_to("../agent.service")
    (root / "etc/systemd/system/serial-getty@ttyS0.service").symlink_to("/dev/null")
    (root / "etc/fstab").write_text("/dev/vda / ext4 defaults 0 0\n")
    output_of("mkfs.ext4", "-q", "-d", root, folder / "disk", "2G")
    return next(root.glob("boot/vmlinuz-*")), next(root.glob("boot/initrd.img-*"))


class Guest:
    """Its ttyS1 is a 16550 on the host's port `uart`, and its FTDI adapter is on `ftdi`."""

    def __init__(self, folder, package, uart, ftdi):
        kernel, initrd = build_disk(folder, package)
        self.folder = folder
        self.agent, agent_end = socket.socketpair()
        self.monitor, monitor_end = socket.socketpair()
        self.process = subprocess.Popen([
            "qemu-system-x86_64", "-accel", "tcg", "-m", "768", "-nodefaults", "-nic", "none", "-display", "none",
            "-kernel", kernel, "-initrd", initrd, "-append", "root=/dev/vda rw console=ttyS0 quiet loglevel=1",
            "-drive", f"file={folder}/disk,format=raw,if=virtio,cache=unsafe",
            "-serial", f"file:{folder}/console",
            "-chardev", f"serial,id=uart,path={uart}", "-serial", "chardev:uart",
            "-chardev", f"serial,id=ftdi,path={ftdi}", "-device", "qemu-xhci",
            "-device", "usb-serial,id=adapter,chardev=ftdi,serial=TEST1",
            "-chardev", f"socket,id=agent,fd={agent_end.fileno()}", "-device", "virtio-serial",
            "-device", "virtserialport,chardev=agent,name=agent",
            "-chardev", f"socket,id=monitor,fd={monitor_end.fileno()}", "-mon", "monitor",
            "-D", f"{folder}/trace", "-trace", "serial_update_parameters", "-trace", "usb_serial_set_*",
        ], stdin=subprocess.DEVNULL, pass_fds=[agent_end.fileno(), monitor_end.fileno()])
        for ours, theirs in ((self.agent, agent_end), (self.monitor, monitor_end)):
            ours.settimeout(BOOT_PATIENCE)
            theirs.close()

    def stop(self):
        self.process.kill()
        self.process.wait()

    def read_until(self, channel, pattern):
        text = b""
        while not (found := re.search(pattern, text)):
            more = channel.recv(65536)
            assert more, f"the guest has gone:\n{(self.folder / 'console').read_text(errors='replace')}"
            text += more
        return text[:found.start()].decode(errors="replace"), found

    def attempt(self, command):
        """Runs a shell command in the guest, and returns its status and output."""
        self.agent.sendall(command.encode() + b"\n")
        output, end = self.read_until(self.agent, rb"\n@@ (\d+)\n")
        return int(end[1]), output.strip()

    def run(self, command):
        status, output = self.attempt(command)
        assert status == 0, f"`{command}` gave {status}:\n{output}"
        return output

    def control(self, command):
        """Gives a command to QEMU's monitor."""
        self.monitor.sendall(f"{command}\nprint 0xd0e + 1\n".encode())
        self.read_until(self.monitor, rb"0xd0f\s+\(qemu\) ")

    def trace(self):
        """What the emulated chips have been told."""
        return (self.folder / "trace").read_text()
