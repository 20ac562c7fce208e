# Writes key stores and trust stores with keytool, one command a line. It follows pki.sh and usual_chain.
keytool -genkeypair -keystore java.p12 -storepass secret -alias own -keyalg RSA -keysize 2048 -dname CN=leaf,O=Bank
keytool -certreq -keystore java.p12 -storepass secret -alias own -file java.csr
echo subjectAltName=IP:127.0.0.1 >java.cnf
openssl x509 -req -in java.csr -CA middle.pem -CAkey middle.key -days 100 -extfile java.cnf | cat - cas.pem >reply.pem
keytool -importcert -keystore java.p12 -storepass secret -alias own -file reply.pem -noprompt
keytool -importkeystore -srckeystore java.p12 -srcstorepass secret -srcalias own -destkeystore java.jks -deststoretype JKS -deststorepass another -destkeypass secret
keytool -J-Dkeystore.pkcs12.legacy -importkeystore -srckeystore java.p12 -srcstorepass secret -destkeystore java-8.p12 -deststorepass secret
keytool -importcert -keystore trust.p12 -storepass secret -alias root -file root.pem -noprompt
keytool -importcert -keystore trust.jks -storetype JKS -storepass changeit -alias root -file root.pem -noprompt
keytool -importcert -keystore trust.jceks -storetype JCEKS -storepass changeit -alias root -file root.pem -noprompt
cp java.p12 two.p12
keytool -genkeypair -keystore two.p12 -storepass secret -alias other -keyalg EC -dname CN=other
