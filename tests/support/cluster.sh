#!/usr/bin/env bash
# The first process of a throwaway cluster: cluster.sh NODES. See slurm.py.
#
# It is the host "head", with the bridge and Slurm's controller. Each node has its own network
# device, host name, shared memory and folder "local". The other files are common to all.
set -euo pipefail
if (($$ != 1)); then
  echo "This changes mounts and the host name, so only slurm.py may start it, in namespaces." >&2
  exit 1
fi
subnet=10.0.0

mount --no-mtab -t tmpfs tmpfs /run # where ip keeps the names of namespaces
printf '127.0.0.1 localhost\n%s head\n' $subnet.254 >hosts
mount --no-mtab --bind hosts /etc/hosts
hostname head
ip link set lo up
ip link add switch up type bridge
ip address add $subnet.254/24 dev switch

mkdir local
for number in $(seq "$1"); do
  node=node$number
  echo "$subnet.$number $node" >>hosts
  mkdir -p "$node/spool"
  ip netns add "$node"
  ip link add "to-$node" up master switch type veth peer name eth0 netns "$node"
  ip -netns "$node" address add "$subnet.$number/24" dev eth0
  ip -netns "$node" link set eth0 up
  ip -netns "$node" link set lo up
done

slurmctld -D &
for number in $(seq "$1"); do
  ip netns exec "node$number" unshare --uts --ipc --mount bash -ec "
    hostname node$number
    mount --no-mtab -t tmpfs tmpfs /dev/shm
    mount --no-mtab --bind node$number local
    exec slurmd -D" &
done
touch started

# Standard input closes when whoever started us ends, however that happens.
cat <&0 &
wait -n
