package vergeredis_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/redis/rueidis"

	"github.com/verge/verge"
	vergeredis "github.com/verge/verge/contrib/redis"
)

type User struct{ Name string }

func queryUser(_ context.Context, id string) (User, error) { return User{Name: "user " + id}, nil }

// This needs a server, whose host:port it takes from REDIS_ADDR.
func Example() {
	ctx := context.Background()
	users, err := vergeredis.New(vergeredis.Config[User]{
		Client:  rueidis.ClientOption{InitAddress: []string{os.Getenv("REDIS_ADDR")}},
		Local:   verge.Config[string, User]{Capacity: 10_000},
		Prefix:  "user:",
		TTL:     time.Hour,
		OnError: func(err error) { log.Print(err) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer users.Close()

	user, err := users.GetOrLoad(ctx, "42", queryUser)
	fmt.Println(user.Name, err)

	// After changing the user in the database:
	if err := users.Delete(ctx, "42"); err != nil {
		log.Print(err)
	}
}

// binaryTime stores a time in its binary form.
type binaryTime struct{}

func (binaryTime) Encode(t time.Time) ([]byte, error) { return t.MarshalBinary() }

func (binaryTime) Decode(data []byte) (t time.Time, err error) {
	err = t.UnmarshalBinary(data)
	return t, err
}

func ExampleCodec() {
	for _, codec := range []vergeredis.Codec[time.Time]{vergeredis.JSON[time.Time]{}, binaryTime{}} {
		data, _ := codec.Encode(time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC))
		decoded, _ := codec.Decode(data)
		fmt.Println(len(data), "bytes for", decoded.Format(time.DateOnly))
	}
	// Output:
	// 22 bytes for 2030-01-02
	// 15 bytes for 2030-01-02
}
