import * as fc from "fast-check";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { BatchParser } from "../../lib/cli/call/batch_parser.ts";
import { btc, run } from "../support/cli.ts";
import { seeded } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";

/** Each call of a text that comes in `chunks`, as its line and its words or its fault. */
function parse(chunks: string[]) {
  const parser = new BatchParser();
  const entries = [...chunks.flatMap((chunk) => parser.push(chunk)), ...parser.end()];
  return entries.map(({ line, words }) => [line, ...words instanceof Error ? ["FAULT"] : words]);
}

const CASES: [name: string, text: string, calls: (string | number)[][]][] = [
  ["joins a line that ends in a backslash", "a 1 \\\n  2\nb", [[1, "a", "1", "2"], [3, "b"]]],
  ["joins lines that end in CRLF", "a \\\r\n1 \\\r\n2\r\nb", [[1, "a", "1", "2"], [4, "b"]]],
  ["joins lines that end in CR", "a \\\r1\rb\r", [[1, "a", "1"], [3, "b"]]],
  ["joins lines that end in CRCRLF", "a \\\r\r\n1\r\r\nb", [[1, "a", "1"], [3, "b"]]],
  ["joins the lines of JSON", 'a {"x":1,\\\n"y":"\\\\"}', [[1, "a", '{"x":1,"y":"\\\\"}']]],
  ["joins a flag with its method", "-rpcwallet=w \\\na", [[1, "-rpcwallet=w", "a"]]],
  ["joins nothing after an escaped backslash", "a \\\\\nb", [[1, "a", "\\"], [2, "b"]]],
  ["joins nothing after a comment", "a # c:\\\nb", [[1, "a"], [2, "b"]]],
  ["refuses a backslash at the end of input", "a\nb 1 \\", [[1, "a"], [2, "FAULT"]]],
  ["refuses a backslash on the last line", "b 1 \\\n", [[1, "FAULT"]]],
  ["refuses a backslash on the last line, with CR", "b 1 \\\r", [[1, "FAULT"]]],
  ["refuses both halves around a backslash and a blank", "a \\ \n1\nb", [[1, "FAULT"], [3, "b"]]],
  ["refuses both halves around a backslash and a comment", "a \\ # x\n1", [[1, "FAULT"]]],
  ["refuses both halves around cmd.exe's caret", "a ^\r\n1\r\nb", [[1, "FAULT"], [3, "b"]]],
  ["refuses both halves around PowerShell's backtick", "a `\r\n1", [[1, "FAULT"]]],
  ["keeps a caret that is quoted or not last", "a ^ '^'", [[1, "a", "^", "^"]]],
  ["ends a comment at a CR", "# it's\ra\r\rb 1\r", [[2, "a"], [4, "b", "1"]]],
  ["takes mixed line ends", "a\nb\rc\r\nd", [[1, "a"], [2, "b"], [3, "c"], [4, "d"]]],
  ["starts no call at a CR between quotes", "a 'x\rb\r'\nc", [[1, "a", "x\rb\r"], [2, "c"]]],
  ["ends an open quote with a CR line", "a\rb 'x\rc\r", [[1, "a"], [2, "FAULT"], [3, "c"]]],
  ["ends an open bracket with its line", "a [1\r\nb", [[1, "FAULT"], [2, "b"]]],
  ["drops the byte order mark of a second file", "a\n\ufeff# c\nb", [[1, "a"], [3, "b"]]],
];

for (const [name, text, calls] of CASES) {
  Deno.test(`--batch ${name}`, () => {
    assert.deepEqual(parse([text]), calls);
    assert.deepEqual(parse([...text]), calls);
  });
}

Deno.test("--batch finds the same calls however its input is cut", async () => {
  const pieces = fc.array(fc.constantFrom(..."ab \t\\'\"[]{#=^\r\r\n"), { maxLength: 4 });
  await fc.assert(
    fc.property(fc.array(pieces.map((chars) => chars.join("")), { maxLength: 12 }), (chunks) => {
      assert.deepEqual(parse(chunks), parse([chunks.join("")]));
    }),
    seeded(5000),
  );
});

Deno.test("--batch gives a call that ends in a CR before more input comes", () => {
  assert.deepEqual(new BatchParser().push("a 1\r"), [{ line: 1, words: ["a", "1"] }]);
});

testWith("shells", "--batch splits and joins lines as bash does", async () => {
  const part = fc.constantFrom(
    ...["x", "é", " y", "\tz", "\\\nw", " \\\n v", "\\\\", "\\ u", "\\'", "''", "'a\\ b'"],
    ...['"a \\\n b"', '"\\"\\$\\x"', "x#", " \\\n\\\nt"],
  );
  const comment = fc.constantFrom("", " # it's \\", " \\\n");
  const call = fc.tuple(fc.array(part, { maxLength: 6 }), comment)
    .map(([parts, end]) => `show ${parts.join("")}${end}\n`);
  const text = (await fc.sample(call, seeded(500))).join("");
  const show = `show() { for word in show "$@"; do printf '<%s>' "$word"; done; echo; }\n`;
  const { stdout } = await run(["bash"], { stdin: show + text });
  const ours = parse([text]).map(([, ...words]) => words.map((word) => `<${word}>`).join(""));
  assert.deepEqual(ours, stdout.trimEnd().split("\n"));
});

testOnNodes(["knots"], "btc call --batch", async (regtest, _name, t) => {
  const wallet = await regtest.fundedWallet();
  const pay = `sendtoaddress ${await wallet.call("getnewaddress")} 1`;
  const batch = (stdin: string | Uint8Array, ...flags: string[]) =>
    btc(["call", ...regtest.flags, "--batch", ...flags], { stdin });
  const mempool = () => regtest.client.call("getrawmempool");

  await t.step("pays nothing for a line whose continuation is missing or false", async () => {
    const { code, stdout, stderr } = await batch(`${pay} \\ \nrent\n${pay} ^\nrent\n${pay} \\\n`);
    assert.deepEqual([code, stdout, await mempool()], [1, "", []]);
    assert.deepEqual(stderr.match(/^line \d+/gm), ["line 1", "line 3", "line 5"]);
    assert.match(stderr, /ends in a backslash, but no line follows/);
  });

  await t.step("runs the lines before a byte that is not UTF-8, and none after it", async () => {
    const input = Buffer.from(`${"getblockcount\n".repeat(800)}${pay} café\n${pay}\n`, "latin1");
    const { code, stdout, stderr } = await batch(input);
    assert.deepEqual([code, stdout, await mempool()], [1, "101\n".repeat(800), []]);
    assert.match(stderr, /Cannot read line 801 of standard input: it is not UTF-8/);
  });

  await t.step("names the line of such a byte in each encoding and line end", async () => {
    const utf16 = Buffer.from("\ufeffgetblockcount\r\necho \ud800x\r\n", "utf16le");
    const withReturns = Buffer.from("getblockcount\r\xe9\r", "latin1");
    const continued = Buffer.from(`getblockcount\n${pay} \\\ncaf\xe9\n`, "latin1");
    const cutShort = Buffer.from(`getblockcount\n${pay} é`).subarray(0, -1);
    const cases = [[utf16, 2], [withReturns, 2], [continued, 3], [cutShort, 2]] as const;
    for (const [input, badLine] of cases) {
      const { code, stdout } = await batch(input, "--json");
      const [first, second] = stdout.trim().split("\n").map((line) => JSON.parse(line));
      assert.deepEqual([code, first, second.line], [1, { line: 1, result: 101 }, 2]);
      assert.match(second.error.message, new RegExp(`line ${badLine} of standard input`));
    }
    assert.deepEqual(await mempool(), []);
  });

  await t.step("runs each line of a file with CR line ends, also after a password", async () => {
    const lines = "# heights\rgetblockcount\rgetblockcount\r";
    assert.deepEqual(await batch(lines), { code: 0, stdout: "101\n101\n", stderr: "" });
    const [user, password] = Deno.readTextFileSync(regtest.cookieFile).split(":");
    const { stdout } = await batch(`${password}\r${lines}`, `-rpcuser=${user}`, "-stdinrpcpass");
    assert.equal(stdout, "101\n101\n");
  });

  await t.step("pays with the arguments of both lines", async () => {
    const { stdout } = await batch(`${pay} \\\n  rent landlord\n`);
    const { comment, to } = await wallet.call("gettransaction", [stdout.trim()]) as {
      comment: string;
      to: string;
    };
    assert.deepEqual([comment, to], ["rent", "landlord"]);
  });
});
