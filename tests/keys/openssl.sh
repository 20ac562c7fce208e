# Writes one key and its chain in each form that openssl has. It follows pki.sh.
usual_chain
OUT="-passout pass:secret"

openssl rsa -in leaf.key -traditional -out pkcs1.key
openssl rsa -in leaf.key -traditional -outform DER -out pkcs1.der
for cipher in aes128 aes192 aes256 des3; do
    openssl rsa -in leaf.key -traditional -$cipher $OUT -out pkcs1-$cipher.key
done
openssl pkcs8 -topk8 -in leaf.key -nocrypt -outform DER -out pkcs8.der
openssl pkcs8 -topk8 -in leaf.key $OUT -out pkcs8-aes.key
openssl pkcs8 -topk8 -in leaf.key $OUT -outform DER -out pkcs8-aes.der
openssl pkcs8 -topk8 -in leaf.key $OUT -v2 des3 -v2prf hmacWithSHA1 -out pkcs8-des3.key
openssl pkcs8 -topk8 -in leaf.key $OUT -v1 PBE-SHA1-3DES -out pkcs8-v1.key
openssl pkcs8 -topk8 -in leaf.key $OUT -scrypt -scrypt_N 256 -out pkcs8-scrypt.key

cat root.pem middle.pem leaf.pem >reversed.pem
for name in middle leaf; do openssl x509 -in $name.pem -outform DER; done >chain.der
openssl x509 -in root.pem -outform DER -out root.der
openssl crl2pkcs7 -nocrl -certfile reversed.pem -out chain.p7b
openssl crl2pkcs7 -nocrl -certfile reversed.pem -outform DER -out chain.p7c
openssl crl2pkcs7 -nocrl -certfile root.pem -outform DER -out root.p7c

EXPORT="openssl pkcs12 -export -in leaf.pem -inkey leaf.key -certfile cas.pem"
$EXPORT $OUT -out modern.p12
$EXPORT $OUT -legacy -out legacy.p12
$EXPORT $OUT -nomac -out no-mac.p12
$EXPORT $OUT -keypbe NONE -certpbe NONE -out clear.p12
$EXPORT -passout pass: -out empty.p12
openssl pkcs12 -export -nokeys -in root.pem $OUT -out root.p12
openssl pkcs12 -in modern.p12 -passin pass:secret $OUT -out bags.pem
{ printf '\357\273\277'; sed 's/$/\r/' bags.pem; } >windows.pem

cat middle.pem ec.pem >ec-chain.pem
openssl ec -in ec.key -outform DER -out sec1.der
openssl ec -in ec.key -aes256 $OUT -out sec1-aes.key
{ openssl ecparam -name prime256v1; openssl ec -in ec.key; } >sec1.key
openssl pkcs12 -export -in ec.pem -inkey ec.key -certfile cas.pem $OUT -out ec.p12
