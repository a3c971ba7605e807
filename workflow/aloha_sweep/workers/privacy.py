"""What lets a scheduler and its workers admit only their own run.

Whoever can reach a plain dask port can run code, and on a login node everyone can reach loopback.
"""

from datetime import UTC, datetime, timedelta

from distributed import Security

LOOPBACK = "127.0.0.1"


def own_security() -> Security:
    """dask's own certificate is valid from this second, and so not yet on a host that is behind."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "aloha-sweep")])
    valid = now - timedelta(days=2), now + timedelta(days=365)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), *valid
    )
    pem = serialization.Encoding.PEM
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(pem).decode()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Security(
        require_encryption=True,
        tls_ca_file=certificate,
        tls_ciphers=None,  # a site's list may need another kind of key
        **{f"tls_{role}_cert": certificate for role in ("client", "scheduler", "worker")},
        **{f"tls_{role}_key": secret.decode() for role in ("client", "scheduler", "worker")},
    )
