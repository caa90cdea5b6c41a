// Contenders run in turn, round after round, so that a busy moment hits all of them alike.

import { delay } from "../support/helpers.ts";

/** One round of one contender. It checks its answers, and may give its own measure. */
export type Contender = () => Promise<number | void>;

export interface Sample {
  median: number;
  /** The first and third quartile. */
  spread: [number, number];
}

export function sampleOf(values: number[]): Sample {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number) => sorted[Math.round((sorted.length - 1) * share)];
  return { median: at(0.5), spread: [at(0.25), at(0.75)] };
}

/** Measures each contender: the milliseconds of a round, unless it gives a number itself. */
export async function interleave<Name extends string>(
  contenders: Record<Name, Contender>,
  rounds = 9,
): Promise<Record<Name, Sample>> {
  const names = Object.keys(contenders) as Name[];
  const values = names.map((): number[] => []);
  for (let round = -1; round < rounds; round++) { // Round -1 warms up.
    for (let turn = 0; turn < names.length; turn++) {
      const index = (turn + round + 1) % names.length;
      const start = performance.now();
      const value = await contenders[names[index]]() ?? performance.now() - start;
      if (round >= 0) values[index].push(value);
    }
  }
  const samples = names.map((name, index) => [name, sampleOf(values[index])]);
  return Object.fromEntries(samples);
}

const figure = (value: number) => Number(value.toPrecision(3)).toLocaleString("en");

/** Prints the samples of one row. */
export function report(work: string, unit: string, samples: Record<string, Sample>) {
  console.log(`\n${work}`);
  for (const [name, { median, spread }] of Object.entries(samples)) {
    const range = spread.map(figure).join(" to ");
    console.log(`  ${name.padEnd(28)} ${figure(median).padStart(9)} ${unit} (${range})`);
  }
}

/** Prints a ratio beside its target. */
export function target(
  what: string,
  ratio: number,
  goal: { atLeast: number } | { atMost: number },
) {
  const [met, text] = "atLeast" in goal
    ? [ratio >= goal.atLeast, `at least ${goal.atLeast}`]
    : [ratio <= goal.atMost, `at most ${goal.atMost}`];
  console.log(`  ${met ? "met   " : "MISSED"} ${what}: ${figure(ratio)} (${text})`);
}

/** The MiB that stay in use after a collection. Needs `--v8-flags=--expose-gc`. */
export async function liveMemory() {
  // Buffers are freed in the background, some time after the collection that found them.
  for (let pass = 0; pass < 3; pass++) {
    (globalThis as unknown as { gc(): void }).gc();
    await delay(50);
  }
  const { heapUsed, external } = Deno.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

/** Runs `work`, which does `count` things, and gives how many it did a second. */
export async function rate(count: number, work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return count / (performance.now() - start) * 1000;
}

/** A figure of a process from the kernel, such as `VmRSS` in MiB or `Threads`. */
export function processFigure(pid: number, name: string) {
  const [, value, unit] = new RegExp(`${name}:\\s+(\\d+)( kB)?`).exec(
    Deno.readTextFileSync(`/proc/${pid}/status`),
  )!;
  return Number(value) / (unit ? 1024 : 1);
}

/** Prints how a figure moved from an early moment of a run to its end. */
export function growth(what: string, unit: string, early: number, late: number, slack: number) {
  console.log(
    `  ${late - early <= slack ? "flat  " : "GROWS "} ${what}: ${figure(early)} to ${
      figure(late)
    } ${unit}`,
  );
}

/** The milliseconds of CPU that a process has used. */
export function cpuTime(pid: number) {
  const [user, system] = Deno.readTextFileSync(`/proc/${pid}/stat`).replace(/.*\) /, "").split(" ")
    .slice(11, 13);
  return (Number(user) + Number(system)) * 10;
}
