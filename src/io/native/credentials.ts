import tls, { type SecureContextOptions } from 'node:tls';
import type { Role } from '../../quic/api.js';
import type { Pointer } from './availability.js';
import type { OpenSsl } from './openssl.js';

const SSL_CTRL_CHAIN = 88;
const SSL_CTRL_CHAIN_CERT = 89;
const X509_V_FLAG_CRL_CHECK_ALL = 0x4 | 0x8;
const X509_V_FLAG_PARTIAL_CHAIN = 0x8_0000;

type Material = string | ArrayBufferView;
type PemReader = (bio: Pointer, into: null, callback: null, passphrase: string) => Pointer;

/** The authorities that the process trusts, which takes tens of milliseconds to parse. */
let defaultAuthorities: { readonly pems: readonly string[]; readonly certificates: readonly Pointer[] } | undefined;

/** The same array, until `tls.setDefaultCACertificates` is called. */
export function defaultAuthorityPems(): readonly string[] {
  return (tls as unknown as { getCACertificates(): string[] }).getCACertificates();
}

const listOf = <Item>(option: Item | Item[] | undefined): Item[] => (option ? ([option].flat() as Item[]) : []);

/** Puts the keys, certificates and authorities of the options of `node:tls` into an `SSL_CTX`, as Node would. */
export class CredentialLoader {
  readonly #openSsl: OpenSsl;
  readonly #context: Pointer;
  readonly #role: Role;
  readonly #store: Pointer;
  /** What frees each object that was made on the way. The context takes references of its own. */
  readonly #cleanUps: (() => void)[] = [];

  constructor(openSsl: OpenSsl, context: Pointer, role: Role) {
    this.#openSsl = openSsl;
    this.#context = context;
    this.#role = role;
    this.#store = openSsl.c.SSL_CTX_get_cert_store(context);
  }

  load(options: SecureContextOptions & { allowPartialTrustChain?: boolean | undefined }): void {
    const { c } = this.#openSsl;
    const { ca, cert, key, pfx, crl, passphrase } = options;
    try {
      for (const pem of listOf<Material>(ca)) this.#trust(this.#readCertificates(pem));
      // A server takes client certificates only from the authorities that it names.
      if (!ca && this.#role === 'client') this.#trust(this.#defaultAuthorities());
      if (options.allowPartialTrustChain) c.X509_STORE_set_flags(this.#store, X509_V_FLAG_PARTIAL_CHAIN);
      for (const pem of listOf<Material>(crl)) this.#revoke(pem);
      for (const pem of listOf<Material>(cert)) this.#useChain(this.#readCertificates(pem));
      for (const each of listOf(key)) {
        const own = typeof each === 'object' && 'pem' in each ? each : { pem: each };
        const [read = 0n] = this.#readPem(
          own.pem,
          c.PEM_read_bio_PrivateKey,
          c.EVP_PKEY_free,
          own.passphrase ?? passphrase,
        );
        this.#useKey(read);
      }
      for (const each of listOf(pfx)) {
        const own = typeof each === 'object' && 'buf' in each ? each : { buf: each };
        this.#usePkcs12(own.buf, own.passphrase || passphrase);
      }
    } finally {
      for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
    }
  }

  #defaultAuthorities(): readonly Pointer[] {
    const { c } = this.#openSsl;
    const pems = defaultAuthorityPems();
    if (defaultAuthorities?.pems !== pems) {
      const certificates = this.#readPem(pems.join('\n'), c.PEM_read_bio_X509_AUX, undefined);
      for (const each of defaultAuthorities?.certificates ?? []) c.X509_free(each);
      defaultAuthorities = { pems, certificates };
    }
    return defaultAuthorities.certificates;
  }

  #trust(certificates: readonly Pointer[]): void {
    const openSsl = this.#openSsl;
    for (const each of certificates) {
      openSsl.check(openSsl.c.X509_STORE_add_cert(this.#store, each));
      if (this.#role === 'server') openSsl.check(openSsl.c.SSL_CTX_add_client_CA(this.#context, each));
    }
  }

  #revoke(pem: Material): void {
    const { c } = this.#openSsl;
    const lists = this.#readPem(pem, c.PEM_read_bio_X509_CRL, c.X509_CRL_free);
    for (const list of lists) this.#openSsl.check(c.X509_STORE_add_crl(this.#store, list));
    c.X509_STORE_set_flags(this.#store, X509_V_FLAG_CRL_CHECK_ALL);
  }

  #useChain([leaf = 0n, ...issuers]: readonly Pointer[]): void {
    const openSsl = this.#openSsl;
    const { c } = openSsl;
    openSsl.check(c.SSL_CTX_use_certificate(this.#context, leaf));
    openSsl.check(c.SSL_CTX_ctrl(this.#context, SSL_CTRL_CHAIN, 0, null));
    for (const issuer of issuers) openSsl.check(c.SSL_CTX_ctrl(this.#context, SSL_CTRL_CHAIN_CERT, 1, issuer));
  }

  #useKey(key: Pointer): void {
    this.#openSsl.check(this.#openSsl.c.SSL_CTX_use_PrivateKey(this.#context, key));
  }

  #usePkcs12(bytes: Material, passphrase = ''): void {
    const openSsl = this.#openSsl;
    const { c } = openSsl;
    const archive = this.#own(openSsl.check(c.d2i_PKCS12_bio(this.#open(bytes), null)), c.PKCS12_free);
    const parts = new BigUint64Array(3);
    openSsl.check(c.PKCS12_parse(archive, passphrase, parts.subarray(0), parts.subarray(1), parts.subarray(2)));
    const [key = 0n, leaf = 0n, stack = 0n] = parts;
    const issuers = openSsl.membersOf(this.#own(stack, c.OPENSSL_sk_free));
    this.#own(key, c.EVP_PKEY_free);
    this.#useChain([leaf, ...issuers].map((each) => this.#own(each, c.X509_free)));
    this.#useKey(key);
    if (this.#role === 'client') this.#trust(issuers);
  }

  #readCertificates(pem: Material): Pointer[] {
    return this.#readPem(pem, this.#openSsl.c.PEM_read_bio_X509_AUX, this.#openSsl.c.X509_free);
  }

  /** All the objects of one kind. With no passphrase at all, OpenSSL would ask for one on the terminal. */
  #readPem(pem: Material, read: PemReader, free: ((object: Pointer) => void) | undefined, passphrase = ''): Pointer[] {
    const bio = this.#open(pem);
    const next = (): Pointer => read(bio, null, null, passphrase);
    const objects: Pointer[] = [];
    for (let each = next(); each !== 0n; each = next()) objects.push(free ? this.#own(each, free) : each);
    // The end of the text is reported as an error.
    this.#openSsl.c.ERR_clear_error();
    return objects;
  }

  #open(material: Material): Pointer {
    const { c } = this.#openSsl;
    const bytes = typeof material === 'string' ? Buffer.from(material) : material;
    const bio = this.#own(this.#openSsl.check(c.BIO_new(c.BIO_s_mem())), c.BIO_free);
    c.BIO_write(bio, bytes, bytes.byteLength);
    return bio;
  }

  #own(object: Pointer, free: (object: Pointer) => void): Pointer {
    this.#cleanUps.push(() => free(object));
    return object;
  }
}
