// Command lines that bitcoin-cli and `btc call` must answer alike. `<text` is standard input.

export const LINES = String.raw`
getblockcount
getbestblockhash
getblockhash 0
getblockhash -1
getblockhash 1.0
getblockhash 1e0
getblockhash 999999
getblockhash 99999999999999999999
getblockhash abc
getblockhash '"1"'
getblockhash ' 1 '
getblockhash ''
getblockhash
getblockhash 1 2
getblock $HASH
getblock $HASH 0
getblock $HASH 2
getblock $HASH 3
getblock $HASH true
getblock $HASH null
getblock nothex
getblockheader $HASH false
getblockheader $HASH
getblockstats 1
getblockstats '"$HASH"' '["txs","totalfee"]'
getblockstats 1 '[]'
getchaintips
getchaintxstats 5
getdeploymentinfo
getnetworkhashps 10 -1
getmempoolancestors $TXID
getmempoolancestors $TXID true
getmempoolentry $TXID
getrawmempool
getrawmempool true
getrawmempool false true
getrawtransaction $TXID
getrawtransaction $TXID 1
gettxout $TXID 0
gettxout $TXID 9
gettxspendingprevout '[{"txid":"$TXID","vout":0}]'
getindexinfo
getpeerinfo
listbanned
ping
help getblockcount
help nosuchmethod
nosuchmethod
nosuchmethod 1 2
getblockcont
echo
echo '' a
echo é 日本 😀
echo 'a"b\c' '[1]' null
echo -1 -Very -regtest
echo a=b =
echojson 0.00000000 -0.50 1e-8 1E+2
echojson '[]' '{}' '[[],{}]' '{"a":{"b":[]}}'
echojson 9223372036854775807 -9223372036854775808
echojson '"\u007f\n\u0000é"' '{"b":1,"a":2,"1":3}'
echojson '"]},:["' true null
echojson '{bad'
echojson '[1,]'
decodescript 51
decodescript ''
decodepsbt cHNidP8BAAoCAAAAAAAAAAAAAA==
createrawtransaction '[]' '{"data":"00"}'
createrawtransaction '[]' '[{"$ADDRESS":0.10000000}]' 5
createrawtransaction '[]' '{"$ADDRESS":0.123456789}'
validateaddress $ADDRESS
validateaddress bad
getdescriptorinfo 'addr($ADDRESS)'
estimatesmartfee 2
verifymessage $ADDRESS x ü
getbalance
-rpcwallet=test getbalance
-rpcwallet=test getbalances
-rpcwallet=test getbalance '*' 0
--rpcwallet=test getreceivedbylabel ü
'-rpcwallet=a ü' getbalance
'-rpcwallet=a ü' listunspent
'-rpcwallet=a ü' listlabels
'-rpcwallet=a ü' sendtoaddress $ADDRESS 1
-rpcwallet=test sendtoaddress $ADDRESS -1
-rpcwallet=test listlabels
-rpcwallet=test gettransaction $TXID
-rpcwallet=test listunspent 0 0
-rpcwallet=nope getbalance
-rpcwallet= getbalance
-rpcwallet=test -norpcwallet getbalance
-rpcwallet=nope -rpcwallet=test listlockunspent
listwallets
-named getblockcount
-named getblockhash height=1
-named getblockhash 1
-named getblockhash height=1 height=2
-named getblockhash height=x
-named getblockhash 1 height=1
-named getblockhash depth=1
-named getblock $HASH verbose=0
-named getblock verbosity=0 blockhash=$HASH
-named echo arg0=a=b arg2=
-named echojson arg1='{"a":"="}'
-named -rpcwallet=test listunspent minconf=0 minimumAmount=1000
-named -rpcwallet=test listunspent query_options='{"minimumAmount":1000}'
-named=0 echo arg0=a
-nonamed echo arg0=a
-stdin echo a <b\n\nc d
-stdin <getblockhash\n1\n
-stdin -named getblockhash <height=2
-stdinrpcpass -rpcuser=nobody getblockcount <wrong
-stdinwalletpassphrase -rpcwallet=test walletpassphrase 1 <pass
-stdinwalletpassphrase getblockcount <pass
-rpcclienttimeout=0 getblockcount
-rpcwait -rpcwaittimeout=5 getblockcount
-nosuchflag getblockcount
-signet getblockcount
-rpcport=0 getblockcount
-rpcport=x getblockcount
-conf=missing.conf getblockcount
-rpcwallet=test -generate 0
-rpcwallet=test -generate 1 2 3
-generate
-getinfo x
-getinfo
-getinfo -rpcwallet=test
-getinfo -color=always -rpcwallet=test
-getinfo -color=pink
-getinfo -generate
`.trim().split("\n");
