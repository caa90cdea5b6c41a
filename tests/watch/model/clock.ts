// A clock that jumps to the next timer whenever nothing else can run, so that minutes of back-off
// and silence take no real time.

import { setImmediate } from "node:timers/promises";

interface Timer {
  dueAt: number;
  period: number | undefined;
  run(): void;
}

/** Runs `action` on a virtual clock. It fails if that takes more than `limit` virtual ms. */
export async function withVirtualClock<T>(action: () => Promise<T>, limit = 4 * 3600_000) {
  const real = { setTimeout, setInterval, clearTimeout, clearInterval };
  const timers = new Map<number, Timer>();
  let now = 0;
  let lastId = 0;
  const add = (run: () => void, ms: number, period?: number) => {
    lastId++;
    timers.set(lastId, { dueAt: now + ms, period, run });
    return lastId;
  };
  Object.assign(globalThis, {
    setTimeout: (run: () => void, ms = 0) => add(run, ms),
    setInterval: (run: () => void, ms: number) => add(run, ms, ms),
    clearTimeout: (id: number) => timers.delete(id),
    clearInterval: (id: number) => timers.delete(id),
  });
  performance.now = () => now;
  try {
    let isSettled = false;
    const result = action().finally(() => isSettled = true);
    result.catch(() => {});
    while (true) {
      await setImmediate();
      if (isSettled) return await result;
      const [next] = [...timers].sort(([, one], [, other]) => one.dueAt - other.dueAt);
      if (next === undefined) throw new Error("Nothing can run, and no timer is set");
      const [id, timer] = next;
      now = timer.dueAt;
      if (now > limit) throw new Error(`It is not over after ${limit} virtual milliseconds`);
      if (timer.period === undefined) timers.delete(id);
      else timer.dueAt += timer.period;
      timer.run();
    }
  } finally {
    Object.assign(globalThis, real);
    Reflect.deleteProperty(performance, "now");
  }
}
