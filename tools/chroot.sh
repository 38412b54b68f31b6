# Sourced by the scripts that test in a Debian chroot, with `suite` and `root` set. It needs root and debootstrap.
# The project is then at /src/wardrop within `root`, read-only.
project=$(cd "$(dirname "$0")/.." && pwd)

# Mounts made in a namespace of their own vanish with the script, however it ends.
[ -n "${WARDROP_UNSHARED:-}" ] || WARDROP_UNSHARED=1 exec unshare --mount --propagation private bash "$0" "$@"

# An older debootstrap knows no recipe by a newer suite's name, and all use sid's.
[ -x "$root/usr/bin/apt-get" ] || debootstrap --variant=minbase "$suite" "$root" "" sid
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
# apt in the chroot uses the host's mirror, so it judges that mirror's dates as the host does.
apt-config dump Acquire::Check-Valid-Until Acquire::Check-Date > "$root/etc/apt/apt.conf.d/99-as-on-the-host"
mkdir -p "$root/src/wardrop" "$root/src/shared"
mount --bind -o ro "$project" "$root/src/wardrop"
[ ! -d "$project/../shared" ] || mount --bind -o ro "$project/../shared" "$root/src/shared"

inside() {
    HOME=/root TMPDIR=/tmp chroot "$root" "$@"
}

need_packages() {
    if ! inside dpkg -s ca-certificates "$@" >/dev/null 2>&1; then
        inside apt-get update
        DEBIAN_FRONTEND=noninteractive inside apt-get install -y --no-install-recommends ca-certificates "$@"
    fi
    # pip in the chroot must trust what pip outside it does.
    cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
}
