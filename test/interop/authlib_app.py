"""A Flask app that signs people in with Authlib. Arguments: issuer, client id, client secret, port."""

import secrets
import sys

from authlib.integrations.flask_client import OAuth
from flask import Flask, url_for

issuer, client_id, client_secret, port = sys.argv[1:]

app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
portico = OAuth(app).register(
    "portico",
    client_id=client_id,
    client_secret=client_secret,
    server_metadata_url=f"{issuer}/.well-known/openid-configuration",
    client_kwargs={"scope": "openid profile email offline_access", "code_challenge_method": "S256"},
)


@app.get("/sign-in")
def sign_in():
    return portico.authorize_redirect(url_for("callback", _external=True))


@app.get("/callback")
def callback():
    token = portico.authorize_access_token()
    refreshed = portico.fetch_access_token(grant_type="refresh_token", refresh_token=token["refresh_token"])
    return {
        # Authlib puts the claims of the ID token here once it has verified them.
        "id_token_claims": token["userinfo"],
        "userinfo_after_refresh": portico.userinfo(token=refreshed),
        "rotated": refreshed["refresh_token"] != token["refresh_token"],
    }


@app.get("/favicon.ico")
def favicon():
    return "", 204


app.run(host="127.0.0.1", port=int(port))
