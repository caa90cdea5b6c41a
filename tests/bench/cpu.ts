// The CPU time of the node and of this process, to the microsecond.

import { cpuUsage } from "node:process";

/** The milliseconds of CPU that the living threads of another process have used. */
function cpuOf(pid: number) {
  let nanoseconds = 0;
  for (const { name } of Deno.readDirSync(`/proc/${pid}/task`)) {
    nanoseconds += parseInt(Deno.readTextFileSync(`/proc/${pid}/task/${name}/schedstat`));
  }
  return nanoseconds / 1e6;
}

function ownCpu() {
  const { user, system } = cpuUsage();
  return (user + system) / 1000;
}

/** Starts counting. The function that it gives tells the milliseconds that each side has used. */
export function startCpuClock(nodePid: number) {
  const node = cpuOf(nodePid);
  const ours = ownCpu();
  return () => ({ ours: ownCpu() - ours, node: cpuOf(nodePid) - node });
}
