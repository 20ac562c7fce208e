# Shell functions that make certificates and CRLs with openssl, in the current folder.
# NAME.pem and NAME.key are a certificate and its key. An extension is a line of openssl's configuration.

IS_CA=basicConstraints=critical,CA:TRUE
EC="-algorithm EC -pkeyopt ec_paramgen_curve:P-256"

# issue NAME ISSUER [EXTENSION...]
# The certificate is self-signed if both names are the same. SUBJECT, DAYS, MASK (the type of the name's strings) and
# FLAGS change it.
issue() {
    name=$1 issuer=$2
    shift 2
    [ -f "$name.key" ] || openssl genpkey $EC -out "$name.key"
    printf '[req]\ndistinguished_name=dn\nstring_mask=%s\n[dn]\n' "${MASK:-utf8only}" >request.cnf
    openssl req -new -config request.cnf -key "$name.key" -subj "${SUBJECT:-/O=Bank/CN=$name}" -out "$name.csr"
    signer="-CA $issuer.pem -CAkey $issuer.key"
    [ "$name" != "$issuer" ] || signer="-key $name.key"
    printf '%s\n' "$@" >extensions.cnf
    [ $# = 0 ] || signer="$signer -extfile extensions.cnf"
    openssl x509 -req -in "$name.csr" $signer -days "${DAYS:-100}" $FLAGS -out "$name.pem"
}

# ca NAME ISSUER [EXTENSION...]
ca() { issue "$@" "$IS_CA"; }

# leaf ISSUER [EXTENSION...]
leaf() { issue leaf "$@" basicConstraints=CA:FALSE; }

# crl CA [REVOKED...]
# Adds to crls.pem. DAYS, FLAGS and EXTENSIONS change it.
crl() {
    issuer=$1
    shift
    : >index.txt
    printf '[ca]\ndefault_ca=it\n[it]\ndatabase=index.txt\ndefault_md=sha256\ncrl_extensions=more\n[more]\n%b\n' \
        "${EXTENSIONS:-authorityKeyIdentifier=keyid}" >ca.cnf
    as_ca="openssl ca -config ca.cnf -cert $issuer.pem -keyfile $issuer.key"
    for name in "$@"; do $as_ca -revoke "$name.pem"; done
    $as_ca -gencrl -crldays "${DAYS:-100}" $FLAGS >>crls.pem
}

# trust NAME... lists certificates in trust.pem, and offer NAME... puts them beside the signer's.
trust() { for name in "$@"; do cat "$name.pem"; done >trust.pem; }
offer() { for name in "$@"; do cat "$name.pem"; done >offered.pem; }

# A root, an intermediate, and under it an RSA and an EC certificate for a server and a client at 127.0.0.1.
usual_chain() {
    ca root root
    ca middle root
    openssl genpkey -quiet -algorithm RSA -out leaf.key
    leaf middle subjectAltName=IP:127.0.0.1
    SUBJECT=/O=Bank/CN=leaf issue ec middle subjectAltName=IP:127.0.0.1
    cat leaf.pem middle.pem >chain.pem
    cat middle.pem root.pem >cas.pem
}
