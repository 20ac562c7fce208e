import java.io.File;
import java.io.FileInputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import javax.xml.crypto.NodeSetData;
import javax.xml.crypto.URIDereferencer;
import javax.xml.crypto.dom.DOMStructure;
import javax.xml.crypto.dsig.CanonicalizationMethod;
import javax.xml.crypto.dsig.DigestMethod;
import javax.xml.crypto.dsig.SignatureMethod;
import javax.xml.crypto.dsig.Transform;
import javax.xml.crypto.dsig.XMLSignature;
import javax.xml.crypto.dsig.XMLSignatureFactory;
import javax.xml.crypto.dsig.dom.DOMSignContext;
import javax.xml.crypto.dsig.dom.DOMValidateContext;
import javax.xml.crypto.dsig.keyinfo.X509Data;
import javax.xml.crypto.dsig.spec.C14NMethodParameterSpec;
import javax.xml.crypto.dsig.spec.ExcC14NParameterSpec;
import javax.xml.crypto.dsig.spec.TransformParameterSpec;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.w3c.dom.Document;
import org.w3c.dom.Node;

/**
 * The signature of a business message, with nothing but the JDK.
 *
 * <pre>
 * java BusinessSignature.java verify FILE...     prints each signer's DN, or "invalid"; it does not judge trust
 * java BusinessSignature.java sign FILE CERT.pem KEY.pem PREFIX sha256|sha1 [INCLUSIVE_PREFIX...]
 * </pre>
 */
public class BusinessSignature {
    private static final XMLSignatureFactory FACTORY = XMLSignatureFactory.getInstance("DOM");

    public static void main(String[] args) throws Exception {
        if (args[0].equals("sign")) {
            sign(parse(args[1]), args[2], args[3], args[4], args[5].equals("sha1"), List.of(args).subList(6, args.length));
            return;
        }
        boolean allValid = true;
        for (String file : List.of(args).subList(1, args.length)) {
            allValid &= verify(parse(file));
        }
        System.exit(allValid ? 0 : 1);
    }

    private static boolean verify(Document message) throws Exception {
        Node element = message.getElementsByTagNameNS(XMLSignature.XMLNS, "Signature").item(0);
        var keyData = (X509Data) FACTORY.unmarshalXMLSignature(new DOMStructure(element)).getKeyInfo().getContent().get(0);
        var certificate = (X509Certificate) keyData.getContent().get(0);
        var context = new DOMValidateContext(certificate.getPublicKey(), element);
        context.setURIDereferencer(profile(message));
        boolean valid = FACTORY.unmarshalXMLSignature(context).validate(context);
        System.out.println(valid ? certificate.getSubjectX500Principal().getName() : "invalid");
        return valid;
    }

    private static void sign(Document message, String certificateFile, String keyFile, String prefix, boolean weak,
            List<String> inclusive) throws Exception {
        var certificate = CertificateFactory.getInstance("X.509").generateCertificate(new FileInputStream(certificateFile));
        byte[] der = Base64.getMimeDecoder().decode(Files.readString(Path.of(keyFile)).replaceAll("-----.*-----", ""));
        var key = KeyFactory.getInstance("RSA").generatePrivate(new PKCS8EncodedKeySpec(der));

        var digest = FACTORY.newDigestMethod(weak ? DigestMethod.SHA1 : DigestMethod.SHA256, null);
        var enveloped = FACTORY.newTransform(Transform.ENVELOPED, (TransformParameterSpec) null);
        var signedInfo = FACTORY.newSignedInfo(
                FACTORY.newCanonicalizationMethod(CanonicalizationMethod.EXCLUSIVE, (C14NMethodParameterSpec) null),
                FACTORY.newSignatureMethod(weak ? SignatureMethod.RSA_SHA1 : SignatureMethod.RSA_SHA256, null),
                List.of(
                        FACTORY.newReference("#key", digest, List.of(exclusive(inclusive)), null, null),
                        FACTORY.newReference(null, digest, List.of(exclusive(inclusive)), null, null),
                        FACTORY.newReference("", digest, List.of(enveloped, exclusive(inclusive)), null, null)));
        var keys = FACTORY.getKeyInfoFactory();
        var keyInfo = keys.newKeyInfo(List.of(keys.newX509Data(List.of(certificate))), "key");

        Node header = first(message, "AppHdr");
        Node holder = header.appendChild(message.createElementNS(header.getNamespaceURI(), "Sgntr"));
        holder.setPrefix(header.getPrefix());
        var context = new DOMSignContext(key, holder);
        context.setDefaultNamespacePrefix(prefix);
        context.setURIDereferencer(profile(message));
        FACTORY.newXMLSignature(signedInfo, keyInfo).sign(context);
        TransformerFactory.newInstance().newTransformer().transform(new DOMSource(message), new StreamResult(System.out));
    }

    /** An empty URI is the AppHdr, no URI is the Document, and "#id" has its usual meaning. */
    private static URIDereferencer profile(Document message) {
        return (reference, context) -> {
            String uri = reference.getURI();
            if (uri != null && uri.startsWith("#")) {
                return FACTORY.getURIDereferencer().dereference(reference, context);
            }
            List<Node> nodes = new ArrayList<>();
            collect(first(message, uri == null ? "Document" : "AppHdr"), nodes);
            return (NodeSetData<Node>) nodes::iterator;
        };
    }

    private static void collect(Node node, List<Node> nodes) {
        nodes.add(node);
        for (int i = 0; node.hasAttributes() && i < node.getAttributes().getLength(); i++) {
            nodes.add(node.getAttributes().item(i));
        }
        for (Node child = node.getFirstChild(); child != null; child = child.getNextSibling()) {
            collect(child, nodes);
        }
    }

    private static Transform exclusive(List<String> inclusive) throws Exception {
        var parameters = inclusive.isEmpty() ? null : new ExcC14NParameterSpec(inclusive);
        return FACTORY.newTransform(CanonicalizationMethod.EXCLUSIVE, parameters);
    }

    private static Node first(Document message, String name) {
        return message.getElementsByTagNameNS("*", name).item(0);
    }

    private static Document parse(String file) throws Exception {
        var factory = DocumentBuilderFactory.newDefaultNSInstance();
        factory.setFeature("http://apache.org/xml/features/disallow-doctype-decl", true);
        return factory.newDocumentBuilder().parse(new File(file));
    }
}
