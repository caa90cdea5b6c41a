import assert from "node:assert/strict";

const DEFAULT_SEED = 20090103;

/** The whole number in an environment variable, if it is set and we may read it. */
function integerSetting(name: string, least: number): number | undefined {
  const mayRead = Deno.permissions.querySync({ name: "env", variable: name }).state === "granted";
  const text = mayRead ? Deno.env.get(name) : undefined;
  if (!text) return undefined;
  if (!/^-?\d{1,15}$/.test(text) || Number(text) < least) {
    throw new Error(`${name} must be a whole number of at least ${least}: got "${text}"`);
  }
  return Number(text);
}

/**
 * Options that make a property test the same on every run. BTC_TEST_SEED gives another seed, and
 * BTC_TEST_RUNS another number of runs. The seed may be negative, as fast-check prints some.
 */
export function seeded(numRuns: number): { seed: number; numRuns: number } {
  return {
    seed: integerSetting("BTC_TEST_SEED", -(2 ** 31)) ?? DEFAULT_SEED,
    numRuns: integerSetting("BTC_TEST_RUNS", 1) ?? numRuns,
  };
}

export const delay = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Polls until `check` gives something. The limit only keeps a broken test from hanging. */
export async function eventually<T>(check: () => T | Promise<T>, what = "the condition") {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await delay(10)) {
    const value = await check();
    if (value) return value as NonNullable<T>;
  }
  assert.fail(`Gave up waiting for ${what}`);
}

/**
 * Runs `performance.now()` at `speed` times its pace until disposal. The client takes its deadlines
 * from that clock, so at the speed 0 a timeout comes only when the test moves it.
 */
export function clockAtSpeed(speed: number) {
  const realNow = performance.now.bind(performance);
  const startedAt = realNow();
  let skipped = 0;
  performance.now = () => startedAt + skipped + (realNow() - startedAt) * speed;
  return {
    advance(ms: number) {
      skipped += ms;
    },
    [Symbol.dispose]() {
      performance.now = realNow;
    },
  };
}

/** Waits for the end of an idle connection, which does not keep the process alive by itself. */
export async function keptAlive<T>(ending: Promise<T>) {
  const timer = setTimeout(() => {}, 60_000);
  return await ending.finally(() => clearTimeout(timer));
}

/** The error that `action` fails with. */
// deno-lint-ignore no-explicit-any -- tests read whichever fields the error's class has.
export async function failure(action: Promise<unknown> | (() => unknown)): Promise<any> {
  try {
    await (typeof action === "function" ? action() : action);
  } catch (error) {
    return error;
  }
  assert.fail("It did not fail");
}

/** The next `count` values of a stream, which stays open. */
export async function take<T>(stream: AsyncIterator<T>, count: number) {
  const values: T[] = [];
  while (values.length < count) {
    const { done, value } = await stream.next();
    assert.ok(!done, "The stream ended");
    values.push(value);
  }
  return values;
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** The lines of a stream of bytes. */
export async function* lines(stream: ReadableStream<Uint8Array>) {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of stream) {
    const parts = (rest + decoder.decode(chunk, { stream: true })).split("\n");
    rest = parts.pop()!;
    yield* parts;
  }
}
