"""The processes of one run: those that torchrun started, or this one alone."""

import os
from typing import Any

import torch
from torch import distributed, nn


class Team:
    def __init__(self) -> None:
        self.rank, self.size, self._store, self._round = 0, 1, None, 0
        has_gpu = torch.cuda.is_available()
        self.device = torch.device(f"cuda:{os.environ.get('LOCAL_RANK', 0)}" if has_gpu else "cpu")
        if has_gpu:
            torch.cuda.set_device(self.device)
        if distributed.is_torchelastic_launched():
            store, self.rank, self.size = next(distributed.rendezvous("env://"))
            self._store = distributed.PrefixStore("rollouts", store)
            backend = "nccl" if has_gpu else "gloo"
            distributed.init_process_group(backend, store=store, rank=self.rank, world_size=self.size)

    @property
    def is_leader(self) -> bool:
        return self.rank == 0

    def share(self, network: nn.Module) -> nn.Module:
        """The network with its gradients averaged over the team."""
        return nn.parallel.DistributedDataParallel(network) if self._store else network

    def leaders(self, value: Any) -> Any:
        """The leader's `value`, so that only its machine needs the checkpoint."""
        box = [value]
        if self._store:
            distributed.broadcast_object_list(box)
        return box[0]

    def total(self, count: int) -> int:
        tensor = torch.tensor(count, device=self.device)
        if self._store:
            distributed.all_reduce(tensor)
        return int(tensor)

    def is_straggling(self, quorum: float) -> bool:
        """Whether that share of the team has finished the rollout that this process is still in."""
        return self._store is not None and self._store.add(str(self._round), 0) >= max(1, int(quorum * self.size))

    def finish_rollout(self) -> None:
        if self._store:
            self._store.add(str(self._round), 1)
            if self.is_leader:
                self._store.delete_key(str(self._round - 1))
        self._round += 1

    def disband(self) -> None:
        if self._store:
            distributed.destroy_process_group()
