import assert from "node:assert/strict";
import { btcCommand, run } from "../support/cli.ts";
import { nodeProgram, repoPath, tempDir } from "../support/needs.ts";
import { interleave, rate, report, target } from "./harness.ts";
import { firstNode } from "./nodes.ts";

const expecting = (output: RegExp, [program, ...args]: string[]) => () => {
  assert.match(
    new TextDecoder().decode(new Deno.Command(program, { args }).outputSync().stdout),
    output,
  );
  return Promise.resolve();
};

/** The V8 flags with which the README installs `btc`. */
function installedFlags() {
  const [line] = Deno.readTextFileSync(repoPath("README.md")).match(/^deno install .*/m)!;
  return line.split(" ").filter((word) => word.startsWith("--v8-flags"));
}

/** Runs `btc` with these flags of Deno's. An executable takes none. */
function commandWith(flags: string[]) {
  const [program, ...args] = btcCommand();
  return args.length === 0 ? [program] : [program, ...args.toSpliced(1, 0, ...flags)];
}

type Node = NonNullable<Awaited<ReturnType<typeof firstNode>>>;

/** Deno's cache holds compiled code for one set of flags, so each set has rounds of its own. */
async function timeStarts(title: string, flags: string[], regtest: Node, cli: string[]) {
  using dir = tempDir();
  const empty = `${dir.path}/empty.ts`;
  Deno.writeTextFileSync(empty, "");
  const deno = [Deno.execPath(), "run", "-A", ...flags, "--config", repoPath("deno.json")];
  const btc = commandWith(flags);
  const call = [...btc, "call", ...regtest.flags];
  const hasIpc = regtest.name !== "knots";
  const times = await interleave({
    empty: expecting(/^$/, [...deno, empty]),
    call: expecting(/^7\n$/, [...call, "getblockcount"]),
    "call --ipc": hasIpc
      ? expecting(/^7\n$/, [...call, "--ipc", regtest.socket, "getblockcount"])
      : () => Promise.resolve(NaN),
    "codegen all": expecting(/v32/, [...btc, "codegen", "all", "--out", dir.path]),
    "bitcoin-cli": expecting(/^7\n$/, [...cli, "getblockcount"]),
  }, 41);
  report(title, "ms", times);
  const check = (name: keyof typeof times, atMost: number) =>
    target(`btc ${name}, of an empty script`, times[name].median / times.empty.median, { atMost });
  check("call", 1.5);
  if (hasIpc) check("call --ipc", 2);
  check("codegen all", 15);
}

export default async function () {
  await using regtest = await firstNode("31.99", "knots");
  if (!regtest) return;
  await regtest.mine(7);
  const cli = [
    nodeProgram(regtest.name, "bitcoin-cli")!,
    ...regtest.flags,
    ...regtest.name === "knots" ? [] : ["-noipcconnect"],
  ];
  await timeStarts("Start to exit, with no V8 flag", [], regtest, cli);
  await timeStarts("Start to exit, as the README installs it", installedFlags(), regtest, cli);

  const call = [...commandWith(installedFlags()), "call", ...regtest.flags];
  const lines = await interleave({
    "btc call --batch": () =>
      rate(
        5000,
        async () =>
          assert.ok(
            (await run([...call, "--batch"], { stdin: "getblockcount\n".repeat(5000) })).stdout ===
              "7\n".repeat(5000),
          ),
      ),
    "a loop of bitcoin-cli": () =>
      rate(
        200,
        expecting(/^(7\n){200}$/, [
          "sh",
          "-c",
          'for i in $(seq 200); do "$@" getblockcount; done',
          "sh",
          ...cli,
        ]),
      ),
  }, 7);
  report("5,000 lines", "lines/s", lines);
  target(
    "times the loop",
    lines["btc call --batch"].median / lines["a loop of bitcoin-cli"].median,
    { atLeast: 50 },
  );
}
