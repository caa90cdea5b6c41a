// `btc` among other processes: pipes that are full or do not block, signals, and the lock of a
// state file. Each runtime does these in its own way, so every case runs on each of them.

import assert from "node:assert/strict";
import { dirname } from "node:path";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { checkZmqInScript } from "../mempool/programs.ts";
import { btcCommand, run, start } from "../support/cli.ts";
import { delay, eventually, range } from "../support/helpers.ts";
import { repoPath, setting, tempDir } from "../support/needs.ts";
import { CHAIN_NODES, SOCKET_NODES, testOnNodes } from "../support/nodes.ts";

/** Their events are more than twice what a pipe holds. */
const BLOCKS = 1000;

/** A program that is killed on disposal, so that a failed test leaves nothing running. */
function startOwned(command: string[]) {
  const child = start(command);
  let hasEnded = false;
  const ended = child.status.then(() => hasEnded = true);
  return {
    child,
    async exitCode() {
      await eventually(() => hasEnded, "the program to end");
      return (await child.status).code;
    },
    async [Symbol.asyncDispose]() {
      if (!hasEnded) child.kill("SIGKILL");
      await ended;
      const streams = [child.stdout, child.stderr].filter((stream) => !stream.locked);
      await Promise.allSettled([child.stdin.close(), ...streams.map((each) => each.cancel())]);
    },
  };
}

/** Runs `command` after a line of shell that prepares its standard streams. */
const after = (line: string, command: string[]) => [
  "sh",
  "-c",
  `${line}; exec "$@"`,
  "sh",
  ...command,
];

/** Makes standard output stop blocking, as a Node parent that shares it does. */
const NO_BLOCKING = "dd oflag=nonblock count=0 status=none </dev/null";

/** Takes a stream with a pause after each piece, so that its writer keeps finding it full. */
async function readSlowly(stream: ReadableStream<Uint8Array>) {
  const reader = stream.getReader({ mode: "byob" });
  const pieces: BlobPart[] = [];
  while (true) {
    const { value, done } = await reader.read(new Uint8Array(7000));
    if (done) return await new Blob(pieces).text();
    pieces.push(value);
    await delay(pieces.length === 1 ? 500 : 5);
  }
}

/** Waits until the file has stopped changing, and gives what it holds. */
function whenSettled(path: string) {
  const read = () => Deno.readTextFile(path).catch(() => "");
  return eventually(async () => {
    const before = await read();
    await delay(400);
    return before === await read() && before;
  }, `${path} to settle`);
}

const heightsOf = (text: string) =>
  text.split("\n").slice(0, -1).map((line) => JSON.parse(line).height);

/** Reads the start of what `command` prints and then no more, and checks that SIGTERM ends it. */
async function checkEndsAtFullPipe(command: string[], provoke = () => delay(0)) {
  await using writer = startOwned(command);
  const reader = writer.child.stdout.getReader({ mode: "byob" });
  let hasPrinted = false;
  const firstByte = reader.read(new Uint8Array(1)).then(() => hasPrinted = true);
  await eventually(async () => {
    await provoke();
    return hasPrinted;
  }, "its first byte");
  await firstByte;
  reader.releaseLock();
  await provoke();
  await delay(500);
  writer.child.kill("SIGTERM");
  assert.equal(await writer.exitCode(), 143);
}

async function checkPipes(t: Deno.TestContext, program: string[], regtest: RegtestNode) {
  const blocks = [...program, "watch", "blocks", "--json", "--from", "-1", ...regtest.flags];

  const FULL_PIPES = [
    { signal: "SIGTERM", exitCode: 143, kind: "blocks", setUp: "true" },
    { signal: "SIGINT", exitCode: 130, kind: "blocks", setUp: "true" },
    { signal: "SIGTERM", exitCode: 143, kind: "does not block", setUp: NO_BLOCKING },
  ] as const;
  for (const { signal, exitCode, kind, setUp } of FULL_PIPES) {
    await t.step(`${signal} ends it at a full pipe that ${kind}, and loses no event`, async () => {
      using dir = tempDir();
      const command = [...blocks, "--state", `${dir.path}/state.json`];
      await using watcher = startOwned(after(setUp, command));
      await whenSettled(`${dir.path}/state.json`);
      watcher.child.kill(signal);
      assert.equal(await watcher.exitCode(), exitCode);
      const { stdout, stderr } = await watcher.child.output();
      assert.equal(stderr.length, 0);
      const text = new TextDecoder().decode(stdout);
      const printed = heightsOf(text).length;
      assert.ok(printed < BLOCKS, "The pipe never filled");
      const resumed = await run([...command, "--count", "1"]);
      assert.deepEqual(heightsOf(text + resumed.stdout), range(printed + 1));
    });
  }

  await t.step("SIGTERM ends it while its error waits at a full standard error", async () => {
    using dir = tempDir();
    const state = `${dir.path}/state.json`;
    const command = [...program, "watch", "blocks", "--state", state, ...regtest.flags];
    await using watcher = startOwned(after("head -c 65536 /dev/zero >&2", command));
    await whenSettled(state);
    // The next save fails, since a folder stands where it writes.
    Deno.mkdirSync(`${state}.tmp`);
    await regtest.mine();
    await eventually(() => Deno.stat(`${state}.lock`).then(() => false, () => true));
    watcher.child.kill("SIGTERM");
    assert.equal(await watcher.exitCode(), 1);
  });

  await t.step("SIGTERM ends btc spec export at a full pipe", async () => {
    await checkEndsAtFullPipe([...program, "spec", "export", ...regtest.flags]);
  });

  const longLine = JSON.stringify(["é".repeat(100_000), ...range(30_000)]);
  const SLOW_READS = [
    { name: "events", command: [...blocks, "--count", `${BLOCKS}`] },
    {
      name: "a large result",
      command: [...program, "call", ...regtest.flags, "-stdin", "echojson"],
    },
    {
      name: "errors",
      command: [...program, "call", ...regtest.flags, "--batch"],
      input: "getblockhash -1\n".repeat(3000),
    },
  ];
  for (const { name, command, input = longLine } of SLOW_READS) {
    await t.step(`a slow pipe that does not block gets ${name}, each byte once`, async () => {
      using dir = tempDir();
      Deno.writeTextFileSync(`${dir.path}/input`, input);
      const streams = `exec <${dir.path}/input 2>&1`;
      const expected = await run(after(streams, command));
      assert.ok(expected.stdout.length > 100_000, expected.stdout);
      await using writer = startOwned(after(`${streams}; ${NO_BLOCKING}`, command));
      const text = await readSlowly(writer.child.stdout);
      assert.ok(text === expected.stdout, `It ends with: ${text.slice(-200)}`);
      assert.equal(await writer.exitCode(), expected.code);
    });
  }

  await t.step("it ends quietly when its reader does", async () => {
    const script = '{ "$@"; echo "exit $?" >&2; } | head -n 1';
    const { stdout, stderr } = await run(["sh", "-c", script, "sh", ...blocks]);
    assert.deepEqual(heightsOf(stdout), [0]);
    assert.equal(stderr, "exit 0\n");
  });

  await t.step("an event that cannot be written is an error, and comes again", async () => {
    using dir = tempDir();
    const command = [...blocks, "--state", `${dir.path}/state.json`, "--count", "1"];
    const { code, stderr } = await run(after("exec >/dev/full", command));
    assert.equal(code, 1);
    assert.match(stderr, /^error: .*No space left on device.*\n$/i);
    assert.deepEqual(heightsOf((await run(command)).stdout), [0]);
  });
}

/** Checks that `first` keeps `second` off its state file for as long as it lives, and no longer. */
async function checkLock(first: string[], second: string[], { flags }: RegtestNode) {
  using dir = tempDir();
  const state = `${dir.path}/state.json`;
  Deno.mkdirSync(`${dir.path}/other`);
  Deno.symlinkSync("../state.json", `${dir.path}/other/link.json`);
  Deno.symlinkSync(dir.path, `${dir.path}/other/parent`);
  const watch = (path: string) => ["watch", "blocks", "--json", "--state", path, ...flags];

  // The link leads to no file yet. No block is deep enough to move the holder's position.
  const fromDeep = ["--from", "0", "--confirmations", `${2 * BLOCKS}`];
  await using holder = startOwned([...first, ...watch(`${dir.path}/other/link.json`), ...fromDeep]);
  const saved = await whenSettled(state);
  const spellings = [state, "./other/../state.json", "other/link.json", "other/parent/state.json"];
  await Promise.all(spellings.map(async (path) => {
    assert.deepEqual(await run([...second, ...watch(path), "--count", "1"], { cwd: dir.path }), {
      code: 1,
      stdout: "",
      stderr: `error: Cannot use the state file ${path}: another btc watch is using it\n`,
    });
  }));
  assert.equal(Deno.readTextFileSync(state), saved);

  holder.child.kill("SIGKILL");
  await holder.exitCode();
  const { stdout, stderr } = await run([...second, ...watch(state), "--count", "1"]);
  assert.equal(stderr, "");
  assert.deepEqual(heightsOf(stdout), [1]);
  const names = [...Deno.readDirSync(dir.path)].map(({ name }) => name);
  assert.deepEqual(names.sort(), ["other", "state.json"]);
}

testOnNodes(["knots"], "btc among other processes", async (regtest, _, t) => {
  await regtest.mine(BLOCKS);
  await checkPipes(t, btcCommand(), regtest);
  await t.step("one process at a time has a state file", async () => {
    await checkLock(btcCommand(), btcCommand(), regtest);
  });
});

testOnNodes(["knots"], "the npm package's btc among other processes", async (regtest, _, t) => {
  using dir = tempDir();
  const node = setting("BTC_TEST_NODEJS")!;
  const built = await run([Deno.execPath(), "task", "npm", dir.path], { cwd: repoPath() });
  assert.equal(built.code, 0, built.stderr);
  const installed = await run([`${dirname(node)}/npm`, "install", "--silent", "--no-audit"], {
    cwd: dir.path,
    env: { PATH: `${dirname(node)}:${setting("PATH")}` },
  });
  assert.equal(installed.code, 0, installed.stderr);
  const program = [node, `${dir.path}/btc.js`];

  await regtest.mine(BLOCKS);
  await checkPipes(t, program, regtest);
  await t.step("it keeps another runtime off its state file", async () => {
    await checkLock(program, btcCommand(), regtest);
  });
  await t.step("another runtime keeps it off a state file", async () => {
    await checkLock(btcCommand(), program, regtest);
  });
  await t.step("ZMQ wakes a script on the package, and does not keep it alive", async () => {
    await checkZmqInScript("@btc-toolkit/btc", (script) => {
      Deno.writeTextFileSync(`${dir.path}/script.mjs`, script);
      return [node, `${dir.path}/script.mjs`];
    });
  });
}, { needs: ["nodejs"] });

testOnNodes(
  SOCKET_NODES,
  "SIGTERM ends a command on a socket at a full pipe",
  async (regtest, _, t) => {
    using dir = tempDir();
    const flags = [...regtest.flags, "--ipc", regtest.socket];
    const call = [...btcCommand(), "call", ...flags];
    const long = "x".repeat(120_000);

    await t.step("btc call", () => checkEndsAtFullPipe([...call, "echo", long]));
    await t.step("btc ipc call", async () => {
      await checkEndsAtFullPipe([
        ...btcCommand(),
        "ipc",
        "call",
        "Echo.echo",
        `["${long}"]`,
        ...flags,
      ]);
    });
    await t.step("btc call --batch, which has run no later line", async () => {
      Deno.writeTextFileSync(`${dir.path}/input`, `echo ${long}\ngenerateblock raw(51) []\n`);
      const batch = after(`exec <${dir.path}/input`, [...call, "--batch"]);
      await checkEndsAtFullPipe(batch);
      assert.equal(await regtest.client.call("getblockcount"), 0);
      await run(batch);
      assert.equal(await regtest.client.call("getblockcount"), 1);
    });
  },
);

testOnNodes(CHAIN_NODES, "SIGTERM ends a subscription at a full pipe", async (regtest) => {
  const words = ["ipc", "call", "Chain.handleNotifications", "--ipc", regtest.socket];
  await checkEndsAtFullPipe([...btcCommand(), ...words, ...regtest.flags], async () => {
    await regtest.mine(100);
    await delay(200);
  });
  assert.equal((await regtest.mine()).length, 1);
});
