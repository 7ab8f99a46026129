import java.io.IOException;
import java.net.InetSocketAddress;
import javax.servlet.http.HttpServletRequest;
import javax.servlet.http.HttpServletResponse;
import org.eclipse.jetty.security.ConstraintMapping;
import org.eclipse.jetty.security.ConstraintSecurityHandler;
import org.eclipse.jetty.security.HashLoginService;
import org.eclipse.jetty.security.UserStore;
import org.eclipse.jetty.security.authentication.DigestAuthenticator;
import org.eclipse.jetty.server.Request;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.server.handler.AbstractHandler;
import org.eclipse.jetty.util.security.Constraint;
import org.eclipse.jetty.util.security.Password;

/** Jetty 9 behind Digest authentication. It answers with the user's name and the request's body. */
public class DigestPeer extends AbstractHandler {
  @Override
  public void handle(String target, Request base, HttpServletRequest request, HttpServletResponse response)
      throws IOException {
    base.setHandled(true);
    response.getWriter().print(request.getRemoteUser() + ":" + new String(request.getInputStream().readAllBytes()));
  }

  public static void main(String[] arguments) throws Exception {
    UserStore users = new UserStore();
    users.addUser("ann", new Password("open sesame"), new String[] {"crew"});
    HashLoginService realm = new HashLoginService("harbour");
    realm.setUserStore(users);

    Constraint crewOnly = new Constraint(Constraint.__DIGEST_AUTH, "crew");
    crewOnly.setAuthenticate(true);
    ConstraintMapping everywhere = new ConstraintMapping();
    everywhere.setPathSpec("/*");
    everywhere.setConstraint(crewOnly);

    // Low, so that a nonce goes stale during the test.
    DigestAuthenticator authenticator = new DigestAuthenticator();
    authenticator.setMaxNonceCount(16);

    ConstraintSecurityHandler security = new ConstraintSecurityHandler();
    security.setLoginService(realm);
    security.setAuthenticator(authenticator);
    security.addConstraintMapping(everywhere);
    security.setHandler(new DigestPeer());

    Server server = new Server(new InetSocketAddress("127.0.0.1", 0));
    server.setHandler(security);
    server.start();
    System.out.println("Listening on port " + server.getURI().getPort() + ".");
  }
}
