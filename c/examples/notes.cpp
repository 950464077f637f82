// Keeps notes under text ids, and finds the best of each topic.
//
//     c++ -std=c++17 notes.cpp $(pkg-config --cflags --libs nearcut) -o notes && ./notes index

#include <array>
#include <iostream>
#include <stdexcept>
#include <string>
#include <vector>

#include <nearcut.h>

using Vector = std::array<float, 3>;

static void check(nearcut_status status) {
    if (status != NEARCUT_OK) throw std::runtime_error(nearcut_error());
}

class Notes {
public:
    explicit Notes(const char *path) {
        check(nearcut_open_collection(path, R"({"dimensions": 3, "metric": "cosine"})", &index_));
    }
    Notes(const Notes &) = delete;
    Notes &operator=(const Notes &) = delete;
    ~Notes() { nearcut_close(&index_); }

    void put(const char *id, const Vector &vector, const char *text, const char *attributes) {
        nearcut_rows row{};
        row.count = 1;
        row.dimensions = vector.size();
        row.vectors = vector.data();
        row.text_ids = &id;
        row.text_payloads = &text;
        row.attributes = &attributes;
        check(nearcut_upsert(index_, &row));
    }

    std::vector<std::string> best_of_each_topic(const Vector &query, size_t topics) {
        nearcut_search_options options{};
        options.group_by = "topic";
        options.payloads = true;
        std::vector<nearcut_hit> hits(topics);
        size_t found = 0;
        nearcut_status status;
        do {
            nearcut_buffer buffer{bytes_.data(), bytes_.size(), 0};
            status = nearcut_search(index_, query.data(), query.size(), hits.size(), &options,
                                    hits.data(), &found, &buffer);
            if (status == NEARCUT_NO_ROOM) bytes_.resize(2 * buffer.needed);
        } while (status == NEARCUT_NO_ROOM);
        check(status);
        hits.resize(found);

        std::vector<std::string> notes;
        for (const nearcut_hit &hit : hits) {
            notes.push_back(std::string(hit.text_id.data) + ": " + hit.payload.data);
        }
        return notes;
    }

private:
    nearcut_index *index_ = nullptr;
    // Kept between searches, so that few have to be run twice.
    std::vector<char> bytes_;
};

int main(int argc, char **argv) try {
    Notes notes(argc > 1 ? argv[1] : "index");
    notes.put("oak", {0.9f, 0.1f, 0.0f}, "Oaks grow slowly", R"({"topic": "trees"})");
    notes.put("elm", {0.8f, 0.3f, 0.0f}, "Elms like damp soil", R"({"topic": "trees"})");
    notes.put("wren", {0.4f, 0.9f, 0.1f}, "Wrens nest low", R"({"topic": "birds"})");

    std::vector<std::string> best = notes.best_of_each_topic({1.0f, 0.0f, 0.0f}, 5);
    for (const std::string &note : best) std::cout << note << '\n';
    return best != std::vector<std::string>{"oak: Oaks grow slowly", "wren: Wrens nest low"};
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
