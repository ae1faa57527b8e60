//! Threads that talk through the kernel. The argument names a scenario.

use std::io::{self, BufRead, ErrorKind, IoSlice, IoSliceMut, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream, UdpSocket};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::net::{UnixDatagram, UnixListener, UnixStream};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{fs::File, thread};

const HOUR: Duration = Duration::from_secs(3600);
const IN: u32 = 1;
const EDGE: u32 = 1 << 31;
const ONE_SHOT: u32 = 1 << 30;

#[repr(C)]
#[cfg_attr(target_arch = "x86_64", repr(packed))]
#[derive(Clone, Copy)]
struct Event(u32, u64);

#[repr(C)]
struct Polled(i32, i16, i16);

unsafe extern "C" {
    safe fn eventfd(count: u32, flags: i32) -> i32;
    safe fn epoll_create1(flags: i32) -> i32;
    safe fn epoll_ctl(epoll: i32, action: i32, fd: i32, event: &Event) -> i32;
    safe fn epoll_wait(epoll: i32, events: &mut [Event; 4], most: i32, timeout: i32) -> i32;
    safe fn poll(entries: &mut [Polled; 2], count: u64, timeout: i32) -> i32;
    safe fn signal(signal: i32, handler: extern "C" fn(i32)) -> usize;
    fn syscall(number: i64, ...) -> i64;
    safe fn ualarm(microseconds: u32, interval: u32) -> u32;
    safe fn write(fd: i32, byte: &u8, size: usize) -> isize;
}

fn main() -> io::Result<()> {
    match &*std::env::args().nth(1).unwrap() {
        "pipe" => pipe(),
        "echo" => echo(),
        "small-writes" => small_writes(),
        "datagrams" => datagrams(),
        "named" => named(),
        "modes" => modes(),
        "bulk" => bulk(UnixStream::pair()?, 1 << 20),
        "bulk-tcp" => bulk(connected()?, 12 << 20),
        "late-reader" => late_reader(),
        "epoll" => epoll(),
        "poll" => poll_two(),
        "detached" => detached(),
        "timeouts" => timeouts(),
        "short-read" => short_read(),
        "two-writers" => two_writers(),
        "both-read" => both_read(),
        "both-write" => both_write(),
        "no-client" => listener()?.accept().map(drop),
        "lost-edge" => lost_edge(),
        "child" => child(),
        "signal" => handler(),
        "race-after-socket" => echo().map(|()| lose_an_update()),
        "race-after-child" => Command::new("echo").output().map(|_| lose_an_update()),
        "crowd" => crowd(),
        "raw-write" => raw_write(),
        "serve" => serve(),
        other => panic!("no scenario {other}"),
    }
}

fn listener() -> io::Result<TcpListener> {
    TcpListener::bind("127.0.0.1:0")
}

fn connected() -> io::Result<(TcpStream, TcpStream)> {
    let listener = listener()?;
    Ok((TcpStream::connect(listener.local_addr()?)?, listener.accept()?.0))
}

fn pipe() -> io::Result<()> {
    let (reader, mut writer) = io::pipe()?;
    let other = thread::spawn(move || writer.write_all(b"ping"));
    assert_eq!(io::read_to_string(reader)?, "ping");
    other.join().unwrap()
}

fn echo() -> io::Result<()> {
    let listener = listener()?;
    let address = listener.local_addr()?;
    let server = thread::spawn(move || {
        let (stream, _) = listener.accept()?;
        io::copy(&mut stream.try_clone()?, &mut &stream).map(drop)
    });
    let mut client = TcpStream::connect_timeout(&address, HOUR)?;
    client.write_all(b"hello")?;
    client.shutdown(Shutdown::Write)?;
    assert_eq!(io::read_to_string(client)?, "hello");
    server.join().unwrap()?;
    assert_eq!(TcpStream::connect(address).unwrap_err().kind(), ErrorKind::ConnectionRefused);
    Ok(())
}

/// TCP holds the second write of each round back until the first is acknowledged.
fn small_writes() -> io::Result<()> {
    let (mut near, mut far) = connected()?;
    for _ in 0..30 {
        near.write_all(b"a")?;
        near.write_all(b"b")?;
        far.read_exact(&mut [0; 2])?;
        far.write_all(b"c")?;
        near.read_exact(&mut [0])?;
    }
    Ok(())
}

fn datagrams() -> io::Result<()> {
    let (server, client) = (UdpSocket::bind("127.0.0.1:0")?, UdpSocket::bind("127.0.0.1:0")?);
    client.connect(server.local_addr()?)?;
    let (near, far) = UnixDatagram::pair()?;
    let other = thread::spawn(move || {
        let mut bytes = [0; 8];
        let (size, sender) = server.recv_from(&mut bytes)?;
        server.send_to(&bytes[..size], sender)?;
        far.send(b"").and(far.send(b"long")).map(drop)
    });
    client.send(b"abc")?;
    assert_eq!([client.peek(&mut [0; 8])?, client.recv(&mut [0; 8])?], [3, 3]);
    assert_eq!([near.recv(&mut [0; 2])?, near.recv(&mut [0; 2])?], [0, 2]);
    other.join().unwrap()
}

/// The client tries again until the server listens, and the server then waits for ever.
fn named() -> io::Result<()> {
    use std::os::{linux::net::SocketAddrExt, unix::net::SocketAddr};
    let address = SocketAddr::from_abstract_name(format!("rdbg-test-{}", std::process::id()))?;
    let own = address.clone();
    thread::spawn(move || {
        for stream in UnixListener::bind_addr(&own).unwrap().incoming() {
            stream.unwrap().write_all(b"hi").unwrap();
        }
    });
    let stream = loop {
        match UnixStream::connect_addr(&address) {
            Ok(stream) => break stream,
            Err(_) => thread::sleep(Duration::from_millis(1)),
        }
    };
    assert_eq!(io::read_to_string(stream)?, "hi");
    Ok(())
}

fn modes() -> io::Result<()> {
    let (mut near, mut far) = connected()?;
    far.set_nonblocking(true)?;
    assert_eq!(far.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    assert_eq!(near.write_vectored(&[b"ab", &b""[..], b"cde"].map(IoSlice::new))?, 5);
    let (mut first, mut second) = ([0; 1], [0; 3]);
    assert_eq!((far.peek(&mut second)?, &second), (3, b"abc"));
    let size = far.read_vectored(&mut [&mut first[..], &mut second].map(IoSliceMut::new))?;
    assert_eq!((size, &first, &second), (4, b"a", b"bcd"));
    // A copy keeps the connection open, and closing it with a byte unread resets it.
    let copy = far.try_clone()?;
    drop(far);
    near.set_nonblocking(true)?;
    assert_eq!(near.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    drop(copy);
    near.set_nonblocking(false)?;
    assert_eq!(near.read(&mut [0]).unwrap_err().kind(), ErrorKind::ConnectionReset);

    let (reader, mut writer) = io::pipe()?;
    drop(reader);
    assert_eq!(writer.write(b"x").unwrap_err().kind(), ErrorKind::BrokenPipe);

    let listener = listener()?;
    let mut unaccepted = TcpStream::connect(listener.local_addr()?)?;
    drop(listener);
    assert_eq!(unaccepted.read(&mut [0]).unwrap_err().kind(), ErrorKind::ConnectionReset);
    Ok(())
}

/// One write of more than the kernel holds.
fn bulk<S: Read + Write + Send>((mut near, mut far): (S, S), size: usize) -> io::Result<()> {
    let bytes = &Vec::from_iter(0..=250).repeat(size / 251);
    thread::scope(|scope| {
        scope.spawn(move || assert_eq!(near.write(bytes).unwrap(), bytes.len()));
        let mut received = Vec::new();
        far.read_to_end(&mut received)?;
        assert!(received == *bytes);
        Ok(())
    })
}

/// It writes as much as this kernel has just been seen to hold, up to 2.5 MB, before anyone reads.
fn late_reader() -> io::Result<()> {
    let ((mut probe, _far), bytes) = (connected()?, vec![1; 2_500_000]);
    probe.set_nonblocking(true)?;
    let size = probe.write(&bytes)?;
    let (mut near, mut far) = connected()?;
    near.write_all(&bytes[..size])?;
    far.read_exact(&mut vec![0; size])
}

fn watch(epoll: i32, source: &impl AsRawFd, events: u32, token: u64) {
    assert_eq!(epoll_ctl(epoll, 1, source.as_raw_fd(), &Event(events, token)), 0);
}

fn tokens(epoll: i32, timeout: i32) -> Vec<u64> {
    let mut events = [Event(0, 0); 4];
    let count = epoll_wait(epoll, &mut events, 4, timeout);
    let mut tokens = Vec::from_iter(events[..count as usize].iter().map(|it| it.1));
    tokens.sort();
    tokens
}

fn epoll() -> io::Result<()> {
    let epoll = epoll_create1(0);
    let pairs = [UnixStream::pair()?, UnixStream::pair()?, UnixStream::pair()?];
    for (token, mode) in [0, EDGE, ONE_SHOT].into_iter().enumerate() {
        watch(epoll, &pairs[token].0, IN | mode, token as u64);
    }
    assert_eq!(tokens(epoll, 0), []);
    for expected in [&[0, 1, 2][..], &[0, 1]] {
        pairs.iter().try_for_each(|pair| (&pair.1).write_all(b"x"))?;
        assert_eq!(tokens(epoll, -1), expected);
        assert_eq!(tokens(epoll, -1), [0]);
    }
    (&pairs[0].0).read_exact(&mut [0; 2])?;
    // SAFETY: the descriptor is new.
    let waker = unsafe { File::from_raw_fd(eventfd(0, 0)) };
    watch(epoll, &waker, IN | EDGE, 9);
    thread::scope(|scope| {
        scope.spawn(|| (&waker).write_all(&1_u64.to_ne_bytes()).unwrap());
        assert_eq!(tokens(epoll, -1), [9]);
    });
    Ok(())
}

fn poll_two() -> io::Result<()> {
    let ((quiet, _kept), (reader, writer)) = (io::pipe()?, io::pipe()?);
    let other = thread::spawn(move || drop(writer));
    let mut entries = [&quiet, &reader].map(|it| Polled(it.as_raw_fd(), IN as i16, 0));
    assert_eq!((poll(&mut entries, 2, -1), entries[0].2, entries[1].2), (1, 0, 0x10));
    other.join().unwrap();
    Ok(())
}

fn detached() -> io::Result<()> {
    let listener = listener()?;
    let address = listener.local_addr()?;
    thread::spawn(move || listener.incoming().for_each(|it| it.unwrap().write_all(&[1]).unwrap()));
    TcpStream::connect(address)?.read_exact(&mut [0])
}

fn timeouts() -> io::Result<()> {
    let (start, (mut near, far), epoll) = (Instant::now(), UnixStream::pair()?, epoll_create1(0));
    near.set_read_timeout(Some(HOUR))?;
    assert_eq!(near.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    let mut entries = [&near, &far].map(|it| Polled(it.as_raw_fd(), IN as i16, 0));
    assert_eq!(poll(&mut entries, 2, 3_600_000), 0);
    watch(epoll, &near, IN, 0);
    assert_eq!(tokens(epoll, 3_600_000), []);
    assert!((3 * HOUR..4 * HOUR).contains(&start.elapsed()), "{:?}", start.elapsed());
    Ok(())
}

/// The reader takes one read for one message.
fn short_read() -> io::Result<()> {
    let (mut near, mut far) = connected()?;
    thread::spawn(move || near.write_all(b"he").and(near.write_all(b"llo")));
    assert_eq!(far.read(&mut [0; 8])?, 5);
    Ok(())
}

fn two_writers() -> io::Result<()> {
    let (mut reader, writer) = io::pipe()?;
    thread::scope(|scope| {
        let writer = &writer;
        [b"a", b"b"].map(|byte| scope.spawn(move || (&*writer).write_all(byte)));
        reader.read(&mut [0; 2]).map(drop)
    })
}

fn both_read() -> io::Result<()> {
    let (mut near, mut far) = connected()?;
    thread::spawn(move || far.read(&mut [0]));
    near.read(&mut [0]).map(drop)
}

fn both_write() -> io::Result<()> {
    let (mut near, mut far) = UnixStream::pair()?;
    thread::spawn(move || far.write_all(&vec![0; 1 << 24]));
    near.write_all(&vec![0; 1 << 24])
}

/// An edge-triggered reader leaves a byte behind.
fn lost_edge() -> io::Result<()> {
    let ((mut reader, mut writer), epoll) = (io::pipe()?, epoll_create1(0));
    watch(epoll, &reader, IN | EDGE, 0);
    writer.write_all(b"ab")?;
    for _ in 0..2 {
        tokens(epoll, -1);
        reader.read_exact(&mut [0])?;
    }
    Ok(())
}

/// A thread may be waiting at the pipe already when the child gets its other end.
fn child() -> io::Result<()> {
    let (reader, writer) = io::pipe()?;
    let other = thread::spawn(move || io::read_to_string(reader));
    let script = ["-c", "sleep 0.15; echo late"];
    let mut child = Command::new("sh").args(script).stdout(Stdio::from(writer)).spawn()?;
    assert_eq!(other.join().unwrap()?, "late\n");
    child.wait().map(drop)
}

fn handler() -> io::Result<()> {
    static WRITER: AtomicU32 = AtomicU32::new(0);
    extern "C" fn ring(_: i32) {
        write(WRITER.load(SeqCst) as i32, &1, 1);
    }
    let (mut reader, writer) = io::pipe()?;
    WRITER.store(writer.as_raw_fd() as u32, SeqCst);
    signal(14, ring);
    ualarm(200_000, 0);
    reader.read_exact(&mut [0])
}

/// The write goes past the C library, as those of rustix do.
fn raw_write() -> io::Result<()> {
    const SYS_WRITE: i64 = if cfg!(target_arch = "x86_64") { 1 } else { 64 };
    let ((reader, writer), epoll) = (UnixStream::pair()?, epoll_create1(0));
    watch(epoll, &reader, IN | EDGE, 7);
    assert_eq!(tokens(epoll, 0), []);
    let fd = writer.as_raw_fd();
    // SAFETY: the buffer has one byte.
    thread::spawn(move || unsafe { syscall(SYS_WRITE, fd, c"x".as_ptr(), 1_usize) });
    assert_eq!(tokens(epoll, -1), [7]);
    Ok(())
}

fn lose_an_update() {
    let total = AtomicU32::new(0);
    thread::scope(|scope| {
        [(); 2].map(|()| drop(scope.spawn(|| total.store(total.load(SeqCst) + 1, SeqCst))))
    });
    assert_eq!(total.into_inner(), 2);
}

/// Two threads accept at one listener, and three clients each send in pieces.
fn crowd() -> io::Result<()> {
    let listener = listener()?;
    let address = listener.local_addr()?;
    for listener in [listener.try_clone()?, listener] {
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                thread::spawn(move || io::copy(&mut &stream, &mut &stream));
            }
        });
    }
    let client = move || {
        let mut stream = TcpStream::connect(address)?;
        (0..10).try_for_each(|byte| stream.write_all(&[byte]))?;
        stream.shutdown(Shutdown::Write)?;
        assert!(stream.bytes().flatten().eq(0..10));
        Ok(())
    };
    [(); 3].map(|()| thread::spawn(client)).into_iter().try_for_each(|it| it.join().unwrap())
}

/// Prints its address, and answers one line from whoever calls.
fn serve() -> io::Result<()> {
    let listener = listener()?;
    println!("{}", listener.local_addr()?);
    let (stream, mut line) = (listener.accept()?.0, String::new());
    io::BufReader::new(&stream).read_line(&mut line)?;
    (&stream).write_all(line.to_uppercase().as_bytes())
}
